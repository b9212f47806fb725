// The passes over the followers: the twin of search/followers.py.
// Thread t has the followers t, t + blockDim.x, ..., so a warp reads neighbouring cells.

// A follower's three best sums, none below 0.
struct Top {
    int first, second, third;
};

__device__ __forceinline__ Top with_value(Top top, int value) {
    return {
        max(top.first, value),
        max(top.second, min(top.first, value)),
        max(top.third, min(top.second, value)),
    };
}

// A 0 stands in for the unknown fourth.
__device__ __forceinline__ Top without_value(Top top, int value) {
    return {
        value < top.first ? top.first : top.second,
        value < top.second ? top.second : top.third,
        value < top.third ? top.third : 0,
    };
}

__device__ __forceinline__ Top load_top(const Replica& replica, int at) {
    return {replica.top[at], replica.top[at + replica.width], replica.top[at + 2 * replica.width]};
}

// From the first `modules` slots of `order`, which must not change meanwhile.
__device__ __forceinline__ Top scan_modules(const Replica& replica, int modules, int at) {
    Top top = {0, 0, 0};
    for (int place = 0; place < modules; ++place) {
        top = with_value(top, replica.sums[replica.order[place] * replica.width + at]);
    }
    return top;
}

// The sum over a warp, in each of its lanes. All 32 must call it; it orders no memory.
__device__ __forceinline__ int warp_total(int value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_add_sync(0xFFFFFFFFu, value);
#else
    for (int lanes = WARP / 2; lanes > 0; lanes /= 2) {
        value += __shfl_xor_sync(0xFFFFFFFFu, value, lanes);
    }
    return value;
#endif
}

// All threads. Returns this thread's part of the score after the first `count` members move, or
// the whole source if `count` is 0. Leaves their summed gains in `moved`.
__device__ __forceinline__ int score_move(
    const Replica& replica, int count, const int* source, const int* target
) {
    int score = 0;
    for (int at = threadIdx.x; at < replica.width; at += blockDim.x) {
        const int a = source[at], b = target[at];
        int row = count ? 0 : a;
        for (int member = 0; member < count; ++member) {
            row += replica.gains[replica.members[member] * replica.width + at];
        }
        replica.moved[at] = row;
        const Top top = load_top(replica, at);
        const int others =
            max(a, b) < top.first ? top.first : min(a, b) < top.second ? top.second : top.third;
        score += max(others, max(a - row, b + row));
    }
    return score;
}

// All threads. Moves the row that `score_move` left, and brings `top` up to date.
__device__ __forceinline__ void apply_move(
    const Replica& replica, int modules, int* source, int* target
) {
    for (int at = threadIdx.x; at < replica.width; at += blockDim.x) {
        const int a = source[at], b = target[at], row = replica.moved[at];
        source[at] = a - row;
        target[at] = b + row;
        const Top old = load_top(replica, at);
        Top top = without_value(without_value(old, min(a, b)), max(a, b));
        top = with_value(with_value(top, a - row), b + row);
        // Only where the third best fell can a fourth have overtaken it.
        if (top.third < old.third) top = scan_modules(replica, modules, at);
        replica.top[at] = top.first;
        replica.top[at + replica.width] = top.second;
        replica.top[at + 2 * replica.width] = top.third;
    }
}

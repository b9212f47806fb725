// The two ways in which a block's threads share a replica's followers. Both give the same bits.
// Thread t has the fours t, t + blockDim.x, ..., so a warp reads neighbouring cells.
// All threads of the block must call every method.

// The board, then the front of the state.
extern __shared__ __align__(16) int shared[];

constexpr unsigned ALL_LANES = 0xFFFFFFFFu;

// What a thread has of four followers, while a swap is scored.
struct Four {
    const int4 &source, &target;  // the two modules' sums
    int4& row;                    // the gains on the move
    int4 &first, &second, &third;
};

__device__ __forceinline__ int4 plus(int4 a, int4 b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z, a.w + b.w};
}

// The sum over a warp, in each of its lanes. It orders no memory.
__device__ __forceinline__ int warp_total(int value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_add_sync(ALL_LANES, value);
#else
    for (int lanes = WARP / 2; lanes > 0; lanes /= 2) {
        value += __shfl_xor_sync(ALL_LANES, value, lanes);
    }
    return value;
#endif
}

// One warp, with its followers in registers and the dendrogram in shared memory.
template <int FOURS>  // to a lane
struct OneWarp {
    static constexpr bool TOP_IN_FRONT = false;
    int4 source[FOURS], target[FOURS], row[FOURS] = {}, top[3][FOURS];

    static __device__ __forceinline__ int* front(int*, int) { return shared + BOARD_CELLS; }
    static __device__ __forceinline__ void sync() { __syncwarp(ALL_LANES); }
    __device__ __forceinline__ int total(int value) { return warp_total(value); }

    template <class Visit>
    static __device__ __forceinline__ void each_own(const Replica& replica, Visit visit) {
#pragma unroll
        for (int own = 0; own < FOURS; ++own) {
            const int at = own * WARP + threadIdx.x;
            if (at < replica.fours) visit(own, at);
        }
    }

    template <class Visit>
    __device__ __forceinline__ void each(const Replica& replica, Visit visit) {
        each_own(replica, [&](int own, int at) {
            visit(at, Four{source[own], target[own], row[own], top[0][own], top[1][own], top[2][own]});
        });
    }

    // Add a leaf's gains to those on the move. All loads go out before the first sum waits for one,
    // and they pass L1 by, which is better spent on the modules' sums.
    __device__ __forceinline__ void add_row(const Replica& replica, const int4* gains) {
        int4 loaded[FOURS] = {};
        each_own(replica, [&](int own, int at) { loaded[own] = __ldcg(gains + at); });
#pragma unroll
        for (int own = 0; own < FOURS; ++own) row[own] = plus(row[own], loaded[own]);
    }

    // Choose the modules of a swap. Their loads go out together, ahead of any use.
    __device__ __forceinline__ void aim(const Replica& replica, const int4* from, const int4* to) {
        each_own(replica, [&](int own, int at) {
            source[own] = from[at];
            target[own] = to[at];
        });
    }

    __device__ __forceinline__ void load_top(const Replica& replica) {
        each_own(replica, [&](int own, int at) {
#pragma unroll
            for (int rank = 0; rank < 3; ++rank) top[rank][own] = replica.top[rank * replica.fours + at];
        });
    }

    __device__ __forceinline__ void store_top(const Replica& replica) {
        each_own(replica, [&](int own, int at) {
#pragma unroll
            for (int rank = 0; rank < 3; ++rank) replica.top[rank * replica.fours + at] = top[rank][own];
        });
    }
};

// Several warps, with their followers in shared memory if they fit, and else in global memory.
struct Warps {
    static constexpr bool TOP_IN_FRONT = true;
    const int4 *source, *target;
    int turn = 0;

    static __device__ __forceinline__ int* front(int* state, int shared_cells) {
        return shared_cells ? shared + BOARD_CELLS : state;
    }
    static __device__ __forceinline__ void sync() { __syncthreads(); }

    // The halves of the board take turns: a warp may post its next sum before all have read this one.
    __device__ __forceinline__ int total(int value) {
        int* const posted = shared + (turn ^= MAX_THREADS / WARP);
        value = warp_total(value);
        if (threadIdx.x % WARP == 0) posted[threadIdx.x / WARP] = value;
        sync();  // every warp has posted
        value = 0;
        for (unsigned warp = 0; warp < blockDim.x / WARP; ++warp) value += posted[warp];
        return value;
    }

    template <class Visit>
    __device__ __forceinline__ void each(const Replica& replica, Visit visit) {
        int4* const top = replica.top;
        const int fours = replica.fours;
#pragma unroll 1
        for (int at = threadIdx.x; at < fours; at += blockDim.x) {
            visit(at, Four{source[at], target[at], replica.moved[at], top[at], top[fours + at], top[2 * fours + at]});
        }
    }

    __device__ __forceinline__ void add_row(const Replica& replica, const int4* gains) {
        each(replica, [&](int at, const Four& four) { four.row = plus(four.row, __ldcg(gains + at)); });
    }

    __device__ __forceinline__ void aim(const Replica&, const int4* from, const int4* to) {
        source = from;
        target = to;
    }
    __device__ __forceinline__ void load_top(const Replica&) {}
    __device__ __forceinline__ void store_top(const Replica&) {}
};

static_assert(2 * MAX_THREADS / WARP <= BOARD_CELLS, "the board outgrew its room");

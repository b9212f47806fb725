// The passes over the followers: the twin of search/replica/followers.py. All threads call them.

__device__ __forceinline__ int4 minus(int4 a, int4 b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z, a.w - b.w};
}
__device__ __forceinline__ int4 larger(int4 a, int4 b) {
    return {max(a.x, b.x), max(a.y, b.y), max(a.z, b.z), max(a.w, b.w)};
}
__device__ __forceinline__ int4 smaller(int4 a, int4 b) {
    return {min(a.x, b.x), min(a.y, b.y), min(a.z, b.z), min(a.w, b.w)};
}
__device__ __forceinline__ int4 where_less(int4 a, int4 b, int4 then, int4 otherwise) {
    return {
        a.x < b.x ? then.x : otherwise.x,
        a.y < b.y ? then.y : otherwise.y,
        a.z < b.z ? then.z : otherwise.z,
        a.w < b.w ? then.w : otherwise.w,
    };
}
__device__ __forceinline__ bool any_less(int4 a, int4 b) {
    return (a.x < b.x) | (a.y < b.y) | (a.z < b.z) | (a.w < b.w);
}
__device__ __forceinline__ int total(int4 a) { return a.x + a.y + a.z + a.w; }

// The three best sums of four followers, none below 0.
struct Top {
    int4 first, second, third;
};

__device__ __forceinline__ Top with_value(const Top& top, int4 value) {
    return {
        larger(top.first, value),
        larger(top.second, smaller(top.first, value)),
        larger(top.third, smaller(top.second, value)),
    };
}

// A 0 stands in for the unknown fourth.
__device__ __forceinline__ Top without_value(const Top& top, int4 value) {
    return {
        where_less(value, top.first, top.first, top.second),
        where_less(value, top.second, top.second, top.third),
        where_less(value, top.third, top.third, int4{}),
    };
}

__device__ __forceinline__ void set_top(const Four& four, const Top& top) {
    four.first = top.first;
    four.second = top.second;
    four.third = top.third;
}

// From the first `modules` slots of `order`, which must not change meanwhile.
__device__ __forceinline__ Top scan_modules(const Replica& replica, int modules, int at) {
    Top top = {};
#pragma unroll 2
    for (int place = 0; place < modules; ++place) {
        top = with_value(top, replica.sums[replica.order[place] * replica.fours + at]);
    }
    return top;
}

// The score after a subtree moves between the modules that the team aims at. Keeps its gains.
template <class Team>
__device__ __forceinline__ int score_move(Team& team, const Replica& replica, int vertex, bool whole) {
    if (whole) {
        team.each(replica, [&](int, const Four& four) { four.row = four.source; });
    } else if (vertex < replica.leaders) {
        const int4* const gains = replica.gains + vertex * replica.fours;
        team.each(replica, [&](int at, const Four& four) { four.row = __ldcg(gains + at); });
    } else {
        team.each(replica, [&](int, const Four& four) { four.row = int4{}; });
        each_leaf(replica, vertex, [&](int leaf) { team.add_row(replica, replica.gains + leaf * replica.fours); });
    }
    int score = 0;
    team.each(replica, [&](int, const Four& four) {
        const int4 a = four.source, b = four.target, row = four.row;
        int4 others = where_less(smaller(a, b), four.second, four.second, four.third);
        others = where_less(larger(a, b), four.first, four.first, others);
        score += total(larger(others, larger(minus(a, row), plus(b, row))));
    });
    return team.total(score);
}

// Moves the gains that `score_move` kept, and brings the best sums up to date.
template <class Team>
__device__ __forceinline__ void apply_move(
    Team& team, const Replica& replica, int modules, int4* source, int4* target
) {
    team.each(replica, [&](int at, const Four& four) {
        const int4 a = four.source, b = four.target, row = four.row;
        source[at] = minus(a, row);
        target[at] = plus(b, row);
        Top top = {four.first, four.second, four.third};
        top = without_value(without_value(top, smaller(a, b)), larger(a, b));
        top = with_value(with_value(top, minus(a, row)), plus(b, row));
        // Only where the third best fell can a fourth have overtaken it.
        if (any_less(top.third, four.third)) top = scan_modules(replica, modules, at);
        set_top(four, top);
    });
}

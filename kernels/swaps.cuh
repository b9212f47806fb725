// A replica's swaps: the twin of search/replica/swaps.py. All threads take the same branches.

// All of a proposal that follows from its number alone.
struct Proposal {
    int route;     // the leaf, the steps up from it, and whether `beside` is a partner
    int beside;
    int bearable;  // the greatest loss that Metropolis accepts
};

constexpr int LEAF_SHIFT = 7;  // no climb has 64 steps

// Any thread.
__device__ __forceinline__ Proposal propose(const Replica& replica, u64 key, u64 number, int temperature) {
    const u64 sweep = number / replica.leaders, luck = draw(key, number);
    const int leaf = (int)(number - sweep * replica.leaders);
    const unsigned choice = (unsigned)(draw(key, ~(u64)leaf) + sweep * GOLDEN);
    const int kind = choice >> 24;
    int beside = NONE;
    if (kind < TO_PARTNER) {
        beside = replica.partners[leaf * PARTNERS + kind / (TO_PARTNER / PARTNERS)];
    } else if (kind < TO_PARTNER + TO_ANY) {
        beside = below(choice << 8, replica.leaders);
    }
    const int chance = kind < TO_PARTNER + TO_ANY ? CLIMB : CLIMB_TO_SPLIT;
    int ups = 0;
    for (u64 limit = (u64)chance << 24; luck >> 32 < limit; limit = (limit * chance) >> 8) ++ups;
    const i64 bearable = (temperature * minus_log((unsigned)luck)) >> LOG_BITS;
    return {
        leaf << LEAF_SHIFT | ups << 1 | (kind < TO_PARTNER),
        beside,
        bearable < 0 ? 0 : bearable > 0x7FFFFFFF ? 0x7FFFFFFF : (int)bearable,
    };
}

// Thread 0. Bring the dendrogram, the labels and the slots in line with an accepted swap.
// `modules` counts the slots that are in use after it.
__device__ __forceinline__ void move_subtree(
    const Replica& replica, int vertex, int beside, int source, int target, int modules
) {
    if (replica.parent[vertex] == NONE) {
        int place = 0;
        while (replica.order[place] != source) ++place;
        replica.order[place] = replica.order[modules];
        replica.order[modules] = source;
    }
    prune(replica, vertex);
    if (beside != NONE) graft(replica, vertex, beside);
    each_leaf(replica, vertex, [&](int leaf) { replica.module[leaf] = target; });
}

// False if it needs a slot that the state lacks.
template <class Team>
__device__ __forceinline__ bool try_swap(Team& team, const Replica& replica, Tally& tally, Proposal swap) {
    const int leaf = swap.route >> LEAF_SHIFT, beside = swap.beside, source = replica.module[leaf];
    int vertex = leaf, above = replica.parent[leaf];
    for (int ups = swap.route % (1 << LEAF_SHIFT) / 2; ups && above != NONE; --ups) {
        vertex = above;
        above = replica.parent[vertex];
    }
    const bool whole = above == NONE;
    if (beside == NONE && (whole || tally.modules == replica.slots)) return whole;

    const int target = beside == NONE ? replica.order[tally.modules] : replica.module[beside];
    if (target == source) {
        if ((swap.route & 1) && !whole && !holds(replica, vertex, beside)) {
            team.sync();  // all have read the old dendrogram
            if (threadIdx.x == 0) {
                prune(replica, vertex);
                graft(replica, vertex, beside);
            }
            team.sync();  // all see the new one
        }
        return true;
    }

    int4 *const from = replica.sums + source * replica.fours, *const to = replica.sums + target * replica.fours;
    team.aim(replica, from, to);
    const int score = score_move(team, replica, vertex, whole);
    if (tally.score - score > swap.bearable) return true;

    tally.modules += (beside == NONE) - whole;
    team.sync();  // all have read the old dendrogram, labels and slots
    if (threadIdx.x == 0) move_subtree(replica, vertex, beside, source, target, tally.modules);
    team.sync();  // all see the new ones
    apply_move(team, replica, tally.modules, from, to);
    tally.score = score;
    if (score > tally.record) {
        tally.record = score;
        copy_cells(replica.record, replica.module, replica.leaders);
    }
    return true;
}

// Go on with the present round, up to step `pause`. False means out of slots.
// Random numbers come from counters, so the lanes of a warp draw the next 32 proposals at once.
template <class Team>
__device__ __forceinline__ bool run_round(
    Team& team, const Replica& replica, Tally& tally, int round_steps, int pause, int temperature
) {
    while (tally.step < pause) {
        const u64 number = (u64)tally.round * round_steps + tally.step + threadIdx.x % WARP;
        const Proposal own = propose(replica, tally.key, number, temperature);
        for (int lane = 0; lane < WARP && tally.step < pause; ++lane, ++tally.step) {
            const Proposal swap = {
                __shfl_sync(ALL_LANES, own.route, lane),
                __shfl_sync(ALL_LANES, own.beside, lane),
                __shfl_sync(ALL_LANES, own.bearable, lane),
            };
            if (!try_swap(team, replica, tally, swap)) return false;
        }
    }
    if (pause == round_steps) {
        tally.step = 0;
        ++tally.round;
    }
    return true;
}

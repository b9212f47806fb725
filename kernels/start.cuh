// Bringing a replica into a block: started as in search/replica/start.py, or as it was left.
// All threads call these.

// Thread 0. One of the leaders before this place in `members` that has the same label, or NONE.
__device__ __forceinline__ int placed_member(const Replica& replica, const int* labels, int placed, unsigned bits) {
    const int start = below(bits, placed), label = labels[replica.members[placed]];
    for (int at = start; at < start + placed; ++at) {
        const int leader = replica.members[at < placed ? at : at - placed];
        if (labels[leader] == label) return leader;
    }
    return NONE;
}

// Thread 0. Fills a blank dendrogram, and its count of modules.
__device__ __forceinline__ void start_dendrogram(const Replica& replica, u64 key, const int* labels) {
    const int leaders = replica.leaders;
    int* const shuffled = replica.members;
    key = draw(~key, STREAM_START);
    for (int leader = 0; leader < leaders; ++leader) {
        const int place = below((unsigned)draw(key, leader), leader + 1);
        shuffled[leader] = shuffled[place];
        shuffled[place] = replica.order[leader] = leader;
        replica.parent[leader] = NONE;
        replica.left[leader] = leader + 1 < leaders ? leaders + leader + 1 : NONE;
    }
    replica.header[SPARE] = leaders;
    for (int place = 0; place < leaders; ++place) {
        const unsigned bits = (unsigned)draw(key, leaders + place);
        const int leader = shuffled[place];
        const int beside = labels ? placed_member(replica, labels, place, bits)
            : place < START_MODULES ? NONE : shuffled[below(bits, place)];
        if (beside != NONE) graft(replica, leader, beside);
        const int slot = beside == NONE ? replica.header[MODULES]++ : replica.module[beside];
        replica.module[leader] = replica.record[leader] = slot;
    }
}

// From the labels, or at random if they are null. Whatever the state held is lost.
template <class Team>
__device__ __forceinline__ Tally start_replica(Team& team, const Replica& replica, u64 key, const int* labels) {
    clear_cells(replica.header, replica.members + replica.leaders - replica.header);
    clear_cells(reinterpret_cast<int*>(replica.sums), 4 * (i64)replica.slots * replica.fours);
    team.sync();  // all is blank
    if (threadIdx.x == 0) start_dendrogram(replica, key, labels);
    team.sync();  // all see the dendrogram

    team.aim(replica, replica.sums, replica.sums);
    for (int leader = 0; leader < replica.leaders; ++leader) {
        int4* const sums = replica.sums + replica.module[leader] * replica.fours;
        const int4* const gains = replica.gains + leader * replica.fours;
        team.each(replica, [&](int at, const Four&) { sums[at] = plus(sums[at], gains[at]); });
    }
    const int modules = replica.header[MODULES];
    int score = 0;
    team.each(replica, [&](int at, const Four& four) {
        set_top(four, scan_modules(replica, modules, at));
        score += total(four.first);
    });
    score = team.total(score);
    return {score, score, 0, 0, modules, key};
}

// The cells that a block holds apart from the state, in shared memory.
template <class Team>
__device__ __forceinline__ int front_cells(const Layout& layout, const Replica& replica, const int* state) {
    return replica.header == state ? 0 : Team::TOP_IN_FRONT ? layout.sums : layout.moved;
}

template <class Team>
__device__ __forceinline__ Tally load_replica(Team& team, const Layout& layout, const Replica& replica, const int* state) {
    copy_cells(replica.header, state, front_cells<Team>(layout, replica, state));
    team.sync();  // the copy is whole
    team.load_top(replica);
    return read_header(replica.header);
}

template <class Team>
__device__ __forceinline__ void store_replica(
    Team& team, const Layout& layout, const Replica& replica, const Tally& tally, int* state
) {
    team.store_top(replica);
    team.sync();  // all have read the old header
    if (threadIdx.x == 0) write_header(replica.header, tally);
    team.sync();  // all writes are in before other threads copy those cells
    copy_cells(state, replica.header, front_cells<Team>(layout, replica, state));
}

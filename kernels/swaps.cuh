// One replica's round: the twin of search/swaps.py. Thread 0 proposes and keeps the dendrogram,
// and all threads score and apply.

// A proposal that changes the modules. `source` is NONE when the round is over or paused.
struct Swap {
    int source, target;  // slots
    int vertex, beside;
    int count;      // members listed; 0 for a whole module
    int modules;    // slots in use, a new target included
    unsigned luck;  // for the accept test
};

// What a block's threads tell each other, in shared memory.
struct Board {
    Swap swap;
    int warp_scores[MAX_THREADS / WARP];
};

__device__ __forceinline__ bool accepts(int loss, int temperature, unsigned bits) {
    return loss <= 0 || loss <= (temperature * minus_log(bits)) >> LOG_BITS;
}

// Thread 0. Go up from a leaf, each time with the given chance, at most to its module vertex.
__device__ __forceinline__ int climb(const Replica& replica, int vertex, int chance, unsigned bits) {
    u64 limit = (u64)chance << 24;
    while (bits < limit && replica.parent[vertex] != NONE) {
        vertex = replica.parent[vertex];
        limit = (limit * chance) >> 8;
    }
    return vertex;
}

// Thread 0. Makes proposals until one needs a score, or up to step `pause`. Out of slots, it leaves
// STEP at that proposal.
__device__ __forceinline__ Swap propose(const Replica& replica, int round_steps, int pause) {
    int* const header = replica.header;
    const u64 key = (u64)(unsigned)header[KEY_HIGH] << 32 | (unsigned)header[KEY_LOW];
    const u64 first_step = (u64)header[ROUND] * round_steps;
    const int modules = header[MODULES];
    for (int step = header[STEP]; step < pause; ++step) {
        const u64 counter = 2 * (first_step + step);
        const u64 choice = draw(key, counter), luck = draw(key, counter + 1);
        const int leaf = below(choice >> 32, replica.leaders), kind = choice & 255;
        int beside = NONE;
        if (kind < TO_PARTNER) {
            beside = replica.partners[leaf * PARTNERS + below(choice, PARTNERS)];
        } else if (kind < TO_PARTNER + TO_ANY) {
            beside = below(choice, replica.leaders);
        }
        const int vertex = climb(replica, leaf, beside == NONE ? CLIMB_TO_SPLIT : CLIMB, luck >> 32);
        const bool whole = replica.parent[vertex] == NONE;

        const int source = replica.module[leaf];
        int target;
        if (beside == NONE) {
            if (whole) continue;
            if (modules == replica.slots) {
                header[STEP] = step;
                return {NONE};
            }
            target = replica.order[modules];
        } else {
            target = replica.module[beside];
            if (target == source) {
                if (kind < TO_PARTNER && !whole && !holds(replica, vertex, beside)) {
                    prune(replica, vertex);
                    graft(replica, vertex, beside);
                }
                continue;
            }
        }
        header[STEP] = step + 1;
        const int count = whole ? 0 : list_members(replica, vertex);
        return {source, target, vertex, beside, count, modules + (beside == NONE), (unsigned)luck};
    }
    header[STEP] = pause < round_steps ? pause : 0;
    header[ROUND] += pause == round_steps;
    return {NONE};
}

// Thread 0. Bring the dendrogram, the labels and the slots in line with an accepted swap.
__device__ __forceinline__ void move_subtree(const Replica& replica, const Swap& swap) {
    int count = swap.count, modules = swap.modules;
    if (count == 0) {
        count = list_members(replica, swap.vertex);
        int place = 0;
        while (replica.order[place] != swap.source) ++place;
        replica.order[place] = replica.order[--modules];
        replica.order[modules] = swap.source;
    }
    replica.header[MODULES] = modules;
    prune(replica, swap.vertex);
    if (swap.beside != NONE) graft(replica, swap.vertex, swap.beside);
    for (int member = 0; member < count; ++member) {
        replica.module[replica.members[member]] = swap.target;
    }
}

// All threads, in whole warps. Every thread works out the same score and verdict, so all take the
// same branches around the barriers. The state is whole only after a further barrier.
__device__ __forceinline__ void run_round(
    const Replica& replica, Board& board, int round_steps, int pause, int temperature, int score,
    int record
) {
    bool new_record = false;
    while (true) {
        if (threadIdx.x == 0) board.swap = propose(replica, round_steps, pause);
        __syncthreads();  // the swap, its members and the last swap's labels are written
        if (new_record) copy_cells(replica.record, replica.module, replica.leaders);
        new_record = false;
        const Swap swap = board.swap;
        if (swap.source == NONE) break;

        int* const source = replica.sums + swap.source * replica.width;
        int* const target = replica.sums + swap.target * replica.width;
        const int warp_score = warp_total(score_move(replica, swap.count, source, target));
        if (threadIdx.x % WARP == 0) board.warp_scores[threadIdx.x / WARP] = warp_score;
        __syncthreads();  // every warp's score is written, and the swap and its members are read
        int proposed = 0;
        for (unsigned warp = 0; warp < blockDim.x / WARP; ++warp) {
            proposed += board.warp_scores[warp];
        }

        if (accepts(score - proposed, temperature, swap.luck)) {
            apply_move(replica, swap.modules, source, target);
            // A merge exchanges two cells of `order`, and a scan between the two writes would miss
            // a module. The emulator runs thread 0 without a break, and cannot show that.
            __syncthreads();  // needed on hardware: every scan has read `order`
            if (threadIdx.x == 0) move_subtree(replica, swap);
            score = proposed;
            new_record = score > record;
            record = max(record, score);
        }
    }
    if (threadIdx.x == 0) {
        replica.header[SCORE] = score;
        replica.header[RECORD] = record;
    }
}

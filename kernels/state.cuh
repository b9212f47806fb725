// Where everything lies in a replica's state: the twin of search/replica/state.py.
// Names in capitals are constants that backends/cuda/source.py takes from the Python code.

// A record of LAYOUT. The parts are offsets into a state.
struct Layout {
    int leaders, width, round_steps;
    int parent, left, right, module, order, record, members, moved, top, sums;
};

// Every thread reads the dendrogram, so all know the course of the search with no message.
// Only thread 0 writes it, between two calls of `sync`.
// Followers go in fours. Each four belongs to one thread, in `moved`, `top` and `sums` alike.
struct Replica {
    int leaders, fours, slots;
    const int4* gains;
    const int* partners;
    int *header, *parent;
    int *left, *right;  // by inner vertex, less `leaders`
    int *module, *order, *record, *members;
    int4 *moved, *top, *sums;
};

// The header, of which every thread keeps a copy in registers. SPARE stays with thread 0.
struct Tally {
    int score, record, round, step, modules;
    u64 key;
};

// The state's first cells lie at `front`: the dendrogram, and if `with_top` all up to the sums.
__device__ __forceinline__ Replica view(
    const Layout& layout, const int* tables, int slots, int* state, int* front, bool with_top
) {
    int* const middle = with_top ? front : state;
    return {
        layout.leaders, layout.width / 4, slots,
        reinterpret_cast<const int4*>(tables), tables + layout.leaders * layout.width,
        front, front + layout.parent,
        front + layout.left, front + layout.right,
        front + layout.module, front + layout.order, front + layout.record, front + layout.members,
        reinterpret_cast<int4*>(middle + layout.moved),
        reinterpret_cast<int4*>(middle + layout.top),
        reinterpret_cast<int4*>(state + layout.sums),
    };
}

__device__ __forceinline__ Tally read_header(const int* header) {
    const u64 key = (u64)(unsigned)header[KEY_HIGH] << 32 | (unsigned)header[KEY_LOW];
    return {header[SCORE], header[RECORD], header[ROUND], header[STEP], header[MODULES], key};
}

// Thread 0.
__device__ __forceinline__ void write_header(int* header, const Tally& tally) {
    header[SCORE] = tally.score;
    header[RECORD] = tally.record;
    header[ROUND] = tally.round;
    header[STEP] = tally.step;
    header[MODULES] = tally.modules;
    header[KEY_LOW] = (int)tally.key;
    header[KEY_HIGH] = (int)(tally.key >> 32);
}

// All threads, coalesced. Other threads see the cells only after a `sync`.
__device__ __forceinline__ void copy_cells(int* to, const int* from, int cells) {
    for (int at = threadIdx.x; at < cells; at += blockDim.x) to[at] = from[at];
}

// Likewise.
__device__ __forceinline__ void clear_cells(int* to, i64 cells) {
    for (i64 at = threadIdx.x; at < cells; at += blockDim.x) to[at] = 0;
}

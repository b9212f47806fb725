// Where everything lies in a replica's state: the twin of search/state.py.
// Names in capitals are constants that backends/cuda/source.py takes from the Python code.

// A record of LAYOUT. The parts are offsets into a state.
struct Layout {
    int leaders, width, round_steps;
    int parent, left, right, module, order, record, members, moved, top, sums;
};

// Where a replica lies on the device: a row of the `places` that backends/cuda/batch.py builds.
struct Place {
    i64 state;   // offset into the arena of states
    i64 tables;  // offset into the arena of tables
    i64 layout;  // index into the layouts
    i64 cells;   // length of the state
};

// Only thread 0 writes the header and the arrays from `parent` to `members`, `record` apart.
// Each column of `moved`, `top` and `sums` belongs to one thread, and no other touches it.
struct Replica {
    int leaders, width, slots;
    const int *gains, *partners;
    int *header, *parent;
    int *left, *right;  // by inner vertex, less `leaders`
    int *module, *order, *record, *members;
    int *moved, *top, *sums;
};

// `hot` holds the state up to the sums. It and `sums` may each be in shared or global memory.
__device__ __forceinline__ Replica view(
    const Layout& layout, const int* tables, int cells, int* hot, int* sums
) {
    return {
        layout.leaders, layout.width, (cells - layout.sums) / layout.width,
        tables, tables + layout.leaders * layout.width,
        hot, hot + layout.parent,
        hot + layout.left, hot + layout.right,
        hot + layout.module, hot + layout.order, hot + layout.record, hot + layout.members,
        hot + layout.moved, hot + layout.top, sums,
    };
}

// All threads, coalesced. The copy is whole only after a barrier.
__device__ __forceinline__ void copy_cells(int* to, const int* from, int cells) {
    for (int at = threadIdx.x; at < cells; at += blockDim.x) to[at] = from[at];
}

// The kernels. backends/cuda/source.py joins the files, so there are no includes.

// The board, then as much of the state as fits in `shared_cells`.
extern __shared__ int shared[];

static_assert(sizeof(Board) <= BOARD_CELLS * sizeof(int), "the board outgrew its room");
static_assert(sizeof(Layout) == LAYOUT_CELLS * sizeof(int), "Layout differs from LAYOUT");

// Block b runs a round of the replica orders[2b] at the temperature orders[2b + 1], and reports
// the first cells of its header. It pauses after `most_steps`. blockDim.x is a multiple of 32.
extern "C" __global__ void __launch_bounds__(MAX_THREADS, MIN_BLOCKS) run_rounds(
    const int* orders, const long long* places, const int* layouts, const int* tables,
    int* states, int* reports, int shared_cells, int most_steps
) {
    const int number = orders[2 * blockIdx.x], temperature = orders[2 * blockIdx.x + 1];
    const Place place = reinterpret_cast<const Place*>(places)[number];
    const Layout layout = reinterpret_cast<const Layout*>(layouts)[place.layout];
    const int cells = (int)place.cells;
    const int kept = cells <= shared_cells ? cells : layout.sums <= shared_cells ? layout.sums : 0;
    int* const state = states + place.state;
    int* const hot = shared + BOARD_CELLS;
    Board& board = *reinterpret_cast<Board*>(shared);

    const int score = state[SCORE], record = state[RECORD];
    const int pause = min(state[STEP] + most_steps, layout.round_steps);
    copy_cells(hot, state, kept);
    __syncthreads();  // the copy is whole before thread 0 proposes from it

    // Three inlined copies, so that the compiler knows the address space of every pointer.
    const auto run = [&](int* hot, int* sums) {
        const Replica replica = view(layout, tables + place.tables, cells, hot, sums);
        run_round(replica, board, layout.round_steps, pause, temperature, score, record);
        if (threadIdx.x == 0) {
            for (int at = 0; at < REPORT; ++at) reports[REPORT * number + at] = replica.header[at];
        }
    };
    if (kept == cells) {
        run(hot, hot + layout.sums);
    } else if (kept > 0) {
        run(hot, state + layout.sums);
    } else {
        run(state, state + layout.sums);
    }

    __syncthreads();  // all writes are in before other threads copy those cells back
    copy_cells(state, hot, kept);
}

// Block b copies the record labels of the replica picks[2b] to labels + picks[2b + 1].
extern "C" __global__ void gather_records(
    const int* picks, const long long* places, const int* layouts, const int* states, int* labels
) {
    const Place place = reinterpret_cast<const Place*>(places)[picks[2 * blockIdx.x]];
    const Layout layout = reinterpret_cast<const Layout*>(layouts)[place.layout];
    copy_cells(labels + picks[2 * blockIdx.x + 1], states + place.state + layout.record, layout.leaders);
}

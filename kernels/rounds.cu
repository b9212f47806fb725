// The kernels for ladders. backends/cuda/source.py joins the files, so there are no includes.
// One block holds one replica. blockDim.x is 32 for one warp, and else a multiple of it.

// Where a replica lies on the device: a record of PLACE.
struct Place {
    int* state;
    const int* tables;
    Layout layout;
    int slots;
};

// A record of START.
struct Start {
    Place place;
    const int* labels;  // null for a random start
    i64 seed, stream, row, round;
};

static_assert(sizeof(Place) == PLACE_BYTES && sizeof(Start) == START_BYTES, "a record differs");

template <class Team>
__device__ __forceinline__ Replica view(const Place& place, int shared_cells) {
    int* const front = Team::front(place.state, shared_cells);
    return view(place.layout, place.tables, place.slots, place.state, front, Team::TOP_IN_FRONT);
}

// Block b runs a round of the replica orders[2b] at the temperature orders[2b + 1], and fills row b
// of the reports. It pauses after `most_steps`.
template <class Team>
__device__ __forceinline__ void run_rounds(
    const int* orders, const i64* places, int* reports, int shared_cells, int most_steps
) {
    Team team;
    const Place& place = reinterpret_cast<const Place*>(places)[orders[2 * blockIdx.x]];
    const Replica replica = view<Team>(place, shared_cells);
    Tally tally = load_replica(team, place.layout, replica, place.state);
    const int round_steps = place.layout.round_steps, pause = min(tally.step + most_steps, round_steps);
    const bool stuck = !run_round(team, replica, tally, round_steps, pause, orders[2 * blockIdx.x + 1]);
    store_replica(team, place.layout, replica, tally, place.state);
    if (threadIdx.x == 0) {
        int* const report = reports + REPORT * blockIdx.x;
        report[SCORE] = tally.score;
        report[RECORD] = tally.record;
        report[ROUND] = tally.round;
        report[STUCK] = stuck;
    }
}

extern "C" __global__ void __launch_bounds__(WARP, NARROW_BLOCKS) rounds_in_a_narrow_warp(
    const int* orders, const long long* places, int* reports, int shared_cells, int most_steps
) {
    run_rounds<OneWarp<1>>(orders, places, reports, shared_cells, most_steps);
}

extern "C" __global__ void __launch_bounds__(WARP, WARP_BLOCKS) rounds_in_a_warp(
    const int* orders, const long long* places, int* reports, int shared_cells, int most_steps
) {
    run_rounds<OneWarp<LANE_FOURS>>(orders, places, reports, shared_cells, most_steps);
}

extern "C" __global__ void __launch_bounds__(MAX_THREADS, MIN_BLOCKS) rounds_in_warps(
    const int* orders, const long long* places, int* reports, int shared_cells, int most_steps
) {
    run_rounds<Warps>(orders, places, reports, shared_cells, most_steps);
}

// Block b makes start b, in global memory. It needs the board.
extern "C" __global__ void __launch_bounds__(MAX_THREADS, MIN_BLOCKS) start_replicas(const long long* starts) {
    Warps team;
    const Start& start = reinterpret_cast<const Start*>(starts)[blockIdx.x];
    const Replica replica = view<Warps>(start.place, 0);
    const u64 key = draw(draw(draw(start.seed, STREAM_SWAPS), start.stream), start.row);
    Tally tally = start_replica(team, replica, key, start.labels);
    tally.round = (int)start.round;
    if (threadIdx.x == 0) write_header(replica.header, tally);
}

// Block b copies a piece of memory, and pads it with zeros. A piece is four numbers: two addresses,
// to and from; the cells to copy; and the cells to fill in all.
extern "C" __global__ void copy_pieces(const long long* pieces) {
    const i64* const piece = pieces + 4 * blockIdx.x;
    int* const to = reinterpret_cast<int*>(piece[0]);
    copy_cells(to, reinterpret_cast<const int*>(piece[1]), (int)piece[2]);
    clear_cells(to + piece[2], piece[3] - piece[2]);
}

// Finding races, whether or not they change a result in this order of the threads.
//
// With -fsanitize=thread, g++ calls a hook before each access. These hooks stand in for its library.
// Two threads may touch a cell, one of them writing, only with a barrier between, or with a
// __syncwarp if they share a warp. Two blocks of one launch may do so only by atomic operations.
#pragma once
#include <sys/mman.h>

#include "block.h"

#define UNWATCHED __attribute__((no_sanitize("thread")))

namespace emulator {

struct Access {
    unsigned epoch, warp_epoch;
    unsigned short thread;
    bool other_lanes, other_warps;  // read it too
};

struct History {
    Access write, read;
    unsigned launch, first_block;  // the last launch that touched the cell, and where it first did
    bool written, other_blocks;    // in that launch
};

constexpr size_t ARENA_BYTES = size_t(1) << 30;
static char* arena;
static History *arena_histories, shared_histories[sizeof shared / sizeof(int)];

inline void* reserve(size_t bytes) {
    return mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

inline void* allocate(size_t bytes) {
    static size_t used = 0;
    if (!arena) {
        arena_histories = static_cast<History*>(reserve(ARENA_BYTES / sizeof(int) * sizeof(History)));
        arena = static_cast<char*>(reserve(ARENA_BYTES));
    }
    const size_t at = used;
    if ((used += (bytes + 15) & ~size_t(15)) > ARENA_BYTES) fail("the arena is full");
    return arena + at;
}

inline void deallocate(void*) {}

UNWATCHED inline void watch_cell(History& history, bool writes) {
    const unsigned thread = threadIdx.x, epoch = block->epoch, warp_epoch = block->warps[thread / LANES].epoch;
    Access* const accesses[] = {&history.write, &history.read};
    bool unordered[2];
    for (int kind = 0; kind < 2; ++kind) {
        const Access& old = *accesses[kind];
        unordered[kind] = old.epoch == epoch
            && (old.other_warps || old.thread / LANES != thread / LANES
                || (old.warp_epoch == warp_epoch && (old.other_lanes || old.thread != thread)));
    }
    if (unordered[0] || (writes && unordered[1])) fail("a race between two threads");
    if (!writes && unordered[1]) {
        (history.read.thread / LANES == thread / LANES ? history.read.other_lanes : history.read.other_warps) = true;
    } else {
        *accesses[!writes] = {epoch, warp_epoch, (unsigned short)thread, false, false};
    }
}

UNWATCHED inline void watch_blocks(History& history, bool writes) {
    if (history.launch != launches) {
        history.launch = launches, history.first_block = blockIdx.x;
        history.written = history.other_blocks = false;
    }
    history.written |= writes, history.other_blocks |= history.first_block != blockIdx.x;
    if (history.written && history.other_blocks) fail("a race between two blocks");
}

UNWATCHED inline void watch(void* address, size_t bytes, bool writes) {
    const size_t in_shared = (uintptr_t)address - (uintptr_t)shared, in_arena = (uintptr_t)address - (uintptr_t)arena;
    History* const first = in_shared < sizeof shared ? shared_histories + in_shared / sizeof(int)
        : arena && in_arena < ARENA_BYTES ? arena_histories + in_arena / sizeof(int) : nullptr;
    // The host's own accesses lie on its stack, far from those of the fibres.
    if (!first || (uintptr_t)__builtin_frame_address(0) - (uintptr_t)stacks >= sizeof stacks) return;
    for (size_t cell = 0; cell < bytes / sizeof(int); ++cell) {
        watch_cell(first[cell], writes);
        if (in_shared >= sizeof shared) watch_blocks(first[cell], writes);
    }
}

}  // namespace emulator

#define HOOKS(bytes)                                                                   \
    UNWATCHED void __tsan_read##bytes(void* at) { emulator::watch(at, bytes, false); } \
    UNWATCHED void __tsan_write##bytes(void* at) { emulator::watch(at, bytes, true); }

extern "C" {
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
UNWATCHED void __tsan_read_range(void* at, long bytes) { emulator::watch(at, bytes, false); }
UNWATCHED void __tsan_write_range(void* at, long bytes) { emulator::watch(at, bytes, true); }
UNWATCHED void __tsan_init() {}
UNWATCHED void __tsan_func_entry(void*) {}
UNWATCHED void __tsan_func_exit(void*) {}
}

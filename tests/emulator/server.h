// The emulated device: a process that owns the device's memory and obeys commands on its standard
// input. A fault kills it, as a fault kills a CUDA context. All numbers are 64-bit.
#pragma once
#include <cstdlib>
#include <string>
#include <type_traits>
#include <utility>

#include "block.h"

#ifdef __SANITIZE_THREAD__
#include "races.h"
#else
namespace emulator {
inline void* allocate(size_t bytes) { return malloc(bytes); }
inline void deallocate(void* memory) { free(memory); }
}  // namespace emulator
#endif

namespace emulator {

enum Command { ALLOCATE, FREE, WRITE, READ, LAUNCH, BARRIERS, LEND, TAKE_BACK };

struct Kernel {
    std::string signature;
    std::function<void(const int64_t*)> call;
    size_t parameters;
};

template <class T>
std::string type_name() {
    using Cell = std::remove_const_t<std::remove_pointer_t<T>>;
    static_assert(std::is_integral_v<Cell> && std::is_signed_v<Cell>, "unsupported parameter");
    return " int" + std::to_string(8 * sizeof(Cell)) + (std::is_pointer_v<T> ? "*" : "");
}

template <class... Parameters, size_t... At>
void call(void (*function)(Parameters...), const int64_t* values, std::index_sequence<At...>) {
    function((Parameters)values[At]...);
}

// The signature comes from the compiler, so it cannot drift from the source.
template <class... Parameters>
Kernel describe(const char* name, void (*function)(Parameters...)) {
    return {
        (std::string(name) + ... + type_name<Parameters>()),
        [=](const int64_t* values) { call(function, values, std::index_sequence_for<Parameters...>()); },
        sizeof...(Parameters),
    };
}

inline int64_t receive() {
    int64_t value;
    if (fread(&value, sizeof value, 1, stdin) != 1) _exit(0);
    return value;
}

inline void launch(const std::vector<Kernel>& kernels) {
    const Kernel& chosen = kernels.at(receive());
    const int64_t blocks = receive(), threads = receive(), shared_bytes = receive();
    order = Order(receive());
    const int64_t watchdog = receive();
    std::vector<int64_t> values(chosen.parameters);
    for (int64_t& value : values) value = receive();
    kernel = [&] { chosen.call(values.data()); };
    blockDim.x = threads;
    alarm(watchdog);
    run_blocks(blocks, shared_bytes);
    alarm(0);
}

inline int serve(const std::vector<Kernel>& kernels) {
    for (const Kernel& each : kernels) printf("%s,", each.signature.c_str());
    printf("\n");
    while (fflush(stdout) == 0) {
        const int64_t command = receive();
        if (command == LAUNCH) {
            launch(kernels);
            continue;
        }
        char* const at = reinterpret_cast<char*>(receive());
        const size_t bytes = receive();
        if (command == ALLOCATE) {
            void* const memory = memset(allocate(bytes), 0x7A, bytes);
            ASAN_POISON_MEMORY_REGION(memory, bytes);
            fwrite(&memory, sizeof memory, 1, stdout);
        } else if (command == FREE) {
            deallocate(at);
        } else if (command == LEND) {  // to an array, by the pool
            ASAN_UNPOISON_MEMORY_REGION(at, bytes);
            memset(at, 0x7B, bytes);
        } else if (command == TAKE_BACK) {
            memset(at, 0x7C, bytes);
            ASAN_POISON_MEMORY_REGION(at, bytes);
        } else if (command == BARRIERS) {
            fwrite(&barriers, sizeof barriers, 1, stdout);
        } else if (command == WRITE) {
            if (fread(at, 1, bytes, stdin) != bytes) return 1;
        } else {
            fwrite(at, 1, bytes, stdout);
        }
    }
    return 1;
}

}  // namespace emulator

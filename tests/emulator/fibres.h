// Switching between stacks. Each CUDA thread is a fibre.
#pragma once
#include <cstddef>
#include <cstdint>

constexpr size_t STACK_BYTES = 64 * 1024;

#if defined(__x86_64__) && defined(__linux__) && !defined(PORTABLE_FIBRES)

// Ten times as fast as ucontext, which makes a system call on every switch.
struct Fibre { void* stack_pointer; };

extern "C" void switch_fibre(Fibre* from, Fibre* to);
asm(R"(
    .pushsection .text
    .globl switch_fibre
switch_fibre:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov (%rsi), %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    pop %rax
    jmp *%rax
    .popsection
)");

inline void make_fibre(Fibre* fibre, char* stack, void (*body)()) {
    void** top = reinterpret_cast<void**>(stack + STACK_BYTES);
    top[-2] = reinterpret_cast<void*>(body);
    fibre->stack_pointer = top - 8;
}

#else

#include <ucontext.h>

struct Fibre { ucontext_t context; };

inline void switch_fibre(Fibre* from, Fibre* to) { swapcontext(&from->context, &to->context); }

inline void make_fibre(Fibre* fibre, char* stack, void (*body)()) {
    getcontext(&fibre->context);
    fibre->context.uc_stack.ss_sp = stack;
    fibre->context.uc_stack.ss_size = STACK_BYTES;
    makecontext(&fibre->context, body, 0);
}

#endif

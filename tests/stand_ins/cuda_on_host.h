// Lets a C++ compiler take CUDA source. A block's threads are coroutines that each run up to the next barrier, so a
// missing barrier gives wrong numbers every time.
#include <math.h>
#include <ucontext.h>

#include <string>
#include <type_traits>
#include <utility>

#define __global__ __attribute__((visibility("hidden")))  // or the C library's `advance` would be called
#define __device__
#define __shared__ static
#define __launch_bounds__(threads)

static struct { unsigned x; } blockIdx, threadIdx;
static ucontext_t scheduler, threads[THREADS];
static char stacks[THREADS][(1 << 20) / THREADS + (1 << 16)];
static void **arguments;
static void (*body)();
static bool waiting;

static void __syncthreads() {
    waiting = true;
    swapcontext(&threads[threadIdx.x], &scheduler);
}

static void run(int blocks, bool barriers) {
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) {
        for (threadIdx.x = 0; threadIdx.x < THREADS; ++threadIdx.x) {
            if (!barriers) { body(); continue; }
            ucontext_t &thread = threads[threadIdx.x];
            getcontext(&thread);
            thread.uc_stack = {.ss_sp = stacks[threadIdx.x], .ss_size = sizeof stacks[0]};
            thread.uc_link = &scheduler;
            makecontext(&thread, body, 0);
        }
        for (waiting = barriers; std::exchange(waiting, false);)
            for (threadIdx.x = 0; threadIdx.x < THREADS; ++threadIdx.x) swapcontext(&scheduler, &threads[threadIdx.x]);
    }
}

template <class... Types, size_t... Index>
static void call(void (*kernel)(Types...), std::index_sequence<Index...>) { kernel(*(Types *)arguments[Index]...); }

template <class... Types>
static void call(void (*kernel)(Types...)) { call(kernel, std::index_sequence_for<Types...>()); }

// NumPy's letter for a number, and a star before that for a pointer. A structure counts as unsigned words.
template <class Type>
static std::string letter() {
    if constexpr (std::is_pointer_v<Type>) return "*" + letter<std::remove_const_t<std::remove_pointer_t<Type>>>();
    return std::is_same_v<Type, int> ? "i " : std::is_same_v<Type, float> ? "f " : std::is_same_v<Type, double> ? "d " : "I ";
}

template <class... Types>
static std::string letters(void (*)(Types...)) { return (letter<Types>() + ...); }

#define EXPORT(kernel, barriers) \
    extern "C" const char *types_of_##kernel() { static std::string text = letters(kernel); return text.c_str(); } \
    extern "C" void launch_##kernel(int blocks, void **given) { \
        arguments = given, body = [] { call(kernel); }; \
        run(blocks, barriers); \
    }

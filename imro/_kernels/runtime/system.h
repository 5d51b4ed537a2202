/* What differs between operating systems and compilers: threads, atomics, clocks, memory, CPUID. */
#ifndef IMRO_SYSTEM_H
#define IMRO_SYSTEM_H

#include <stdint.h>
#include <stdlib.h>

#define IMRO_ALIGNMENT 64

/* Room to grow would hide small overruns from the address sanitizer. */
#ifdef __SANITIZE_ADDRESS__
#define IMRO_GROWTH 1.0
#else
#define IMRO_GROWTH 1.5
#endif

#if defined(__GNUC__) || defined(__clang__)
#define imro_prefetch(address) __builtin_prefetch(address)
#define imro_lowest_bit(bits) __builtin_ctzll(bits)
#else
#define IMRO_LOCKED_ATOMICS
#define imro_prefetch(address) ((void)(address))
static inline int imro_lowest_bit(uint64_t bits) {
    int place = 0;
    while (!(bits >> place & 1)) place++;
    return place;
}
#endif

typedef void (*imro_thread_body)(void *);

/* The first member of whatever is handed to imro_spawn. */
typedef struct {
    imro_thread_body body;
} imro_thread_start;

#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#define NOMINMAX
#include <malloc.h>
#include <process.h>
#include <windows.h>

static inline unsigned __stdcall imro_thread_entry(void *start) {
    ((imro_thread_start *)start)->body(start);
    return 0;
}
static inline int imro_spawn(imro_thread_start *start) {
    uintptr_t thread = _beginthreadex(NULL, 0, imro_thread_entry, start, 0, NULL);
    if (thread) CloseHandle((HANDLE)thread);
    return thread != 0;
}
static inline void imro_yield(void) { SwitchToThread(); }
static inline void imro_sleep(double seconds) { Sleep((DWORD)(seconds * 1e3) + 1); }
static inline double imro_now(void) {
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}
static inline void *imro_allocate(size_t bytes) { return _aligned_malloc(bytes, IMRO_ALIGNMENT); }
static inline void imro_release(void *memory) { _aligned_free(memory); }

static inline int imro_cores(void) { return (int)GetActiveProcessorCount(ALL_PROCESSOR_GROUPS); }

#ifdef IMRO_LOCKED_ATOMICS
static inline int64_t imro_load(int64_t *cell) { return ReadAcquire64(cell); }
static inline void imro_store(int64_t *cell, int64_t value) { InterlockedExchange64(cell, value); }
static inline int64_t imro_add(int64_t *cell, int64_t value) {
    return InterlockedExchangeAdd64(cell, value) + value;
}
static inline int imro_swap(int64_t *cell, int64_t expected, int64_t value) {
    return InterlockedCompareExchange64(cell, value, expected) == expected;
}
#endif

#else

#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#if defined(__linux__) && defined(CPU_COUNT)
#include "cores.h"
#else
static inline int imro_cores(void) { return (int)sysconf(_SC_NPROCESSORS_ONLN); }
static inline void imro_keep_apart(pthread_t thread) { (void)thread; }
#endif

static inline void *imro_thread_entry(void *start) {
    ((imro_thread_start *)start)->body(start);
    return NULL;
}
/* The thread must not end before this returns. */
static inline int imro_spawn(imro_thread_start *start) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, imro_thread_entry, start)) return 0;
    imro_keep_apart(thread);
    pthread_detach(thread);
    return 1;
}
static inline void imro_yield(void) { sched_yield(); }
static inline void imro_sleep(double seconds) {
    struct timespec span = {0, (long)(seconds * 1e9)};
    nanosleep(&span, NULL);
}
static inline double imro_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#ifdef __SANITIZE_ADDRESS__
static inline void *imro_allocate(size_t bytes) {
    void *memory;
    return posix_memalign(&memory, IMRO_ALIGNMENT, bytes) ? NULL : memory;
}
static inline void imro_release(void *memory) { free(memory); }
#else
/* posix_memalign takes several times as long as malloc, so the block's own address is kept before the aligned one. */
static inline void *imro_allocate(size_t bytes) {
    size_t alignment = IMRO_ALIGNMENT;
#ifdef MADV_HUGEPAGE
    /* Faulting in a large buffer 4 kB at a time costs several times as much as filling it. */
    const size_t huge_page = (size_t)2 << 20;
    if (bytes >= huge_page) alignment = huge_page;
#endif
    void *block = malloc(bytes + alignment);
    if (!block) return NULL;
    void **memory = (void **)((char *)block + alignment - (uintptr_t)block % alignment);
    memory[-1] = block;
#ifdef MADV_HUGEPAGE
    if (bytes >= huge_page) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
}
static inline void imro_release(void *memory) {
    if (memory) free(((void **)memory)[-1]);
}
#endif

#endif

#ifndef IMRO_LOCKED_ATOMICS

static inline int64_t imro_load(int64_t *cell) { return __atomic_load_n(cell, __ATOMIC_ACQUIRE); }
static inline void imro_store(int64_t *cell, int64_t value) { __atomic_store_n(cell, value, __ATOMIC_RELEASE); }
static inline int64_t imro_add(int64_t *cell, int64_t value) {
    return __atomic_add_fetch(cell, value, __ATOMIC_ACQ_REL);
}
static inline int imro_swap(int64_t *cell, int64_t expected, int64_t value) {
    return __atomic_compare_exchange_n(cell, &expected, value, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}

#endif

/* glibc gives freed memory back to the system beyond twice the largest block that it has seen freed. Each solve
   would then fault in its many smaller buffers anew. So show it one block of their total size, untouched. */
#ifdef __GLIBC__
static inline void imro_expect_again(double bytes) {
    const double most = 32e6; /* it takes no notice of a larger block */
    static int64_t shown;
    int64_t size = (int64_t)(bytes < most ? bytes : most);
    if (size <= imro_load(&shown)) return;
    imro_store(&shown, size);
    void *volatile block = malloc((size_t)size);
    free(block);
}
#else
static inline void imro_expect_again(double bytes) { (void)bytes; }
#endif

/* imro_vector_level: 2 with AVX-512, 1 with AVX2 and FMA, else 0. The system must save the registers too. */
#if defined(_MSC_VER) && defined(_M_X64)

#include <immintrin.h>
#include <intrin.h>
static inline void imro_pause(void) { _mm_pause(); }
#ifdef __clang__
__attribute__((target("xsave")))
#endif
static inline int imro_vector_level(void) {
    const unsigned fma_xsave_avx = 1u << 12 | 1u << 27 | 1u << 28, avx2 = 1u << 5;
    const unsigned avx512 = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
    const unsigned saves_ymm = 0x06, saves_zmm = 0xe6;
    int basic[4], extended[4];
    unsigned saved;
    __cpuid(basic, 1);
    if (((unsigned)basic[2] & fma_xsave_avx) != fma_xsave_avx) return 0;
    __cpuidex(extended, 7, 0);
    saved = (unsigned)_xgetbv(0);
    if ((saved & saves_ymm) != saves_ymm || !((unsigned)extended[1] & avx2)) return 0;
    return (saved & saves_zmm) == saves_zmm && ((unsigned)extended[1] & avx512) == avx512 ? 2 : 1;
}

#elif defined(__x86_64__)

static inline void imro_pause(void) { __builtin_ia32_pause(); }
static inline int imro_vector_level(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                   __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
                   __builtin_cpu_supports("avx512vnni")
               ? 2
               : 1;
}

#else

static inline void imro_pause(void) {
#if defined(__aarch64__)
    __asm__ __volatile__("isb" ::: "memory"); /* "yield" does nothing on most of these cores */
#elif defined(_M_ARM64)
    YieldProcessor();
#endif
}
static inline int imro_vector_level(void) { return 0; }

#endif

#endif

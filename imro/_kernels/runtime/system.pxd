from libc.stdint cimport int64_t, uint64_t


cdef extern from "system.h" nogil:
    const double GROWTH "IMRO_GROWTH"

    ctypedef struct ThreadStart "imro_thread_start":
        void (*body)(void*) noexcept nogil

    bint spawn "imro_spawn"(ThreadStart* start)
    int count_cores "imro_cores"()
    void give_way "imro_yield"()
    void pause "imro_pause"()
    void sleep "imro_sleep"(double seconds)
    double now "imro_now"()
    void* allocate "imro_allocate"(size_t size)
    void expect_again "imro_expect_again"(double bytes)
    void release "imro_release"(void* memory)
    void prefetch "imro_prefetch"(const void* address)
    int lowest_bit "imro_lowest_bit"(uint64_t bits)
    int64_t atomic_load "imro_load"(int64_t* cell)
    void atomic_store "imro_store"(int64_t* cell, int64_t value)
    int64_t atomic_add "imro_add"(int64_t* cell, int64_t value)
    bint atomic_swap "imro_swap"(int64_t* cell, int64_t expected, int64_t value)
    int vector_level "imro_vector_level"()

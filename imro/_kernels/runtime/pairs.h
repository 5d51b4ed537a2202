/* Two doubles in one register, for sparse lines. Their loops wait for loads, and compilers leave them scalar. */
#ifndef IMRO_PAIRS_H
#define IMRO_PAIRS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) || defined(__clang__)

typedef double imro_pair __attribute__((vector_size(2 * sizeof(double))));
static inline imro_pair imro_pair_times(imro_pair a, imro_pair b) { return a * b; }
static inline imro_pair imro_pair_plus(imro_pair a, imro_pair b) { return a + b; }
static inline double imro_lane(imro_pair a, int lane) { return a[lane]; }
static inline imro_pair imro_pair_of(double first, double second) { return (imro_pair){first, second}; }

#else

typedef struct {
    double lanes[2];
} imro_pair;
static inline imro_pair imro_pair_of(double first, double second) {
    imro_pair pair = {{first, second}};
    return pair;
}
static inline double imro_lane(imro_pair a, int lane) { return a.lanes[lane]; }
static inline imro_pair imro_pair_times(imro_pair a, imro_pair b) {
    return imro_pair_of(a.lanes[0] * b.lanes[0], a.lanes[1] * b.lanes[1]);
}
static inline imro_pair imro_pair_plus(imro_pair a, imro_pair b) {
    return imro_pair_of(a.lanes[0] + b.lanes[0], a.lanes[1] + b.lanes[1]);
}

#endif

/* One of two neighbouring indices, which are not negative. One load serves both. */
static inline ptrdiff_t imro_index_of_pair(const int32_t *indices, int lane) {
    uint64_t both;
    memcpy(&both, indices, sizeof both);
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    lane = !lane;
#endif
    return (ptrdiff_t)(uint32_t)(both >> 32 * lane);
}

#endif

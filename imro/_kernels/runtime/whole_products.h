/* Sums of products of 16-bit integers. Clang misses x86's instruction for them where a tile shares its operands. */
#ifndef IMRO_WHOLE_PRODUCTS_H
#define IMRO_WHOLE_PRODUCTS_H

#include <stddef.h>
#include <stdint.h>

#if defined(__clang__) && defined(__SSE2__)

#include <immintrin.h>
#if defined(__AVX512BW__)
#define IMRO_WHOLE_BYTES 64
#define imro_multiply_pairs _mm512_madd_epi16
#elif defined(__AVX2__)
#define IMRO_WHOLE_BYTES 32
#define imro_multiply_pairs _mm256_madd_epi16
#else
#define IMRO_WHOLE_BYTES 16
#define imro_multiply_pairs _mm_madd_epi16
#endif
typedef long long imro_pairs __attribute__((vector_size(IMRO_WHOLE_BYTES), aligned(2), may_alias));
typedef int32_t imro_sums __attribute__((vector_size(IMRO_WHOLE_BYTES)));

/* Adds left[a] @ right[b] to totals[width * a + b], as far as whole vectors go, and returns how far that is.
 * The tile is at most 4 by 4. */
static inline ptrdiff_t imro_whole_products(const int16_t **left, int height, const int16_t **right, int width,
                                            ptrdiff_t length, int32_t *totals) {
    const ptrdiff_t step = IMRO_WHOLE_BYTES / sizeof(int16_t);
    imro_sums sums[4][4] = {0};
    ptrdiff_t done = 0;
    for (; done + step <= length; done += step)
        for (int a = 0; a < height; a++)
            for (int b = 0; b < width; b++)
                sums[a][b] += (imro_sums)imro_multiply_pairs(*(const imro_pairs *)(left[a] + done),
                                                             *(const imro_pairs *)(right[b] + done));
    for (int a = 0; a < height; a++)
        for (int b = 0; b < width; b++)
            for (int lane = 0; lane < step / 2; lane++) totals[width * a + b] += sums[a][b][lane];
    return done;
}

#else

#define imro_whole_products(left, height, right, width, length, totals) 0

#endif
#endif

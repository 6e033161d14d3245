/* The flow bound's inner loops for AVX2 with FMA. */
#include "sweep.h"

#ifdef __x86_64__
#include <immintrin.h>
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

typedef struct {
    __m256 low, high;
} vec;

#define ON_BOTH_HALVES(name, operation) \
    static inline vec name(vec a, vec b) { \
        return (vec){operation(a.low, b.low), operation(a.high, b.high)}; \
    }
ON_BOTH_HALVES(add, _mm256_add_ps)
ON_BOTH_HALVES(sub, _mm256_sub_ps)
ON_BOTH_HALVES(mul, _mm256_mul_ps)
ON_BOTH_HALVES(divide, _mm256_div_ps)
ON_BOTH_HALVES(lesser, _mm256_min_ps)
ON_BOTH_HALVES(greater, _mm256_max_ps)

static inline vec load(const acf_lanes *from) {
    return (vec){_mm256_loadu_ps(from->lane), _mm256_loadu_ps(from->lane + 8)};
}

static inline void store(acf_lanes *to, vec a) {
    _mm256_storeu_ps(to->lane, a.low);
    _mm256_storeu_ps(to->lane + 8, a.high);
}

static inline vec splat(float a) { return (vec){_mm256_set1_ps(a), _mm256_set1_ps(a)}; }

static inline vec mul_add(vec a, vec b, vec c) {
    return (vec){_mm256_fmadd_ps(a.low, b.low, c.low), _mm256_fmadd_ps(a.high, b.high, c.high)};
}

static inline __m256 if_above(__m256 a, __m256 b, __m256 term) {
    return _mm256_and_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ), term);
}

static inline vec add_above(vec sum, vec a, vec b, vec term) {
    return add(sum, (vec){if_above(a.low, b.low, term.low), if_above(a.high, b.high, term.high)});
}

static inline __m256 add_pairs(__m256 a, __m256 b) {
    return _mm256_add_ps(_mm256_shuffle_ps(a, b, 0x88), _mm256_shuffle_ps(a, b, 0xDD));
}

static inline __m256 sum_eight(const vec *v) {
    __m256 halved[8];
    for (int k = 0; k < 8; k++) halved[k] = _mm256_add_ps(v[k].low, v[k].high);
    const __m256 a = add_pairs(add_pairs(halved[0], halved[1]), add_pairs(halved[2], halved[3]));
    const __m256 b = add_pairs(add_pairs(halved[4], halved[5]), add_pairs(halved[6], halved[7]));
    return _mm256_add_ps(_mm256_permute2f128_ps(a, b, 0x20), _mm256_permute2f128_ps(a, b, 0x31));
}

static inline float sum_lanes(vec a) {
    const __m256 eight = _mm256_add_ps(a.low, a.high);
    const __m128 four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps(eight, 1));
    const __m128 two = _mm_add_ps(four, _mm_movehl_ps(four, four));
    return _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)));
}

static inline vec sum_each(const vec *v) { return (vec){sum_eight(v), sum_eight(v + 8)}; }

static inline __m256d exact_difference(__m256 a, __m256 b) {
    const __m256d low = _mm256_sub_pd(_mm256_cvtps_pd(_mm256_castps256_ps128(a)),
                                      _mm256_cvtps_pd(_mm256_castps256_ps128(b)));
    const __m256d high = _mm256_sub_pd(_mm256_cvtps_pd(_mm256_extractf128_ps(a, 1)),
                                       _mm256_cvtps_pd(_mm256_extractf128_ps(b, 1)));
    return _mm256_add_pd(low, high);
}

static inline double exact_excess(vec a, vec b) {
    b = lesser(a, b);
    const __m256d sum =
        _mm256_add_pd(exact_difference(a.low, b.low), exact_difference(a.high, b.high));
    const __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(sum), _mm256_extractf128_pd(sum, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
}

#define KERNEL acf_flow_avx2
#include "kernel.inc"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif

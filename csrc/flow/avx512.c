/* The flow bound's inner loops for AVX-512. */
#include "sweep.h"

#ifdef __x86_64__
#include <immintrin.h>
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f"))), apply_to = function)
#else
#pragma GCC target("avx512f")
#endif

typedef __m512 vec;

static inline vec load(const acf_lanes *from) { return _mm512_loadu_ps(from->lane); }
static inline void store(acf_lanes *to, vec a) { _mm512_storeu_ps(to->lane, a); }
static inline vec splat(float a) { return _mm512_set1_ps(a); }
static inline vec add(vec a, vec b) { return _mm512_add_ps(a, b); }
static inline vec sub(vec a, vec b) { return _mm512_sub_ps(a, b); }
static inline vec mul(vec a, vec b) { return _mm512_mul_ps(a, b); }
static inline vec divide(vec a, vec b) { return _mm512_div_ps(a, b); }
static inline vec mul_add(vec a, vec b, vec c) { return _mm512_fmadd_ps(a, b, c); }
static inline vec lesser(vec a, vec b) { return _mm512_min_ps(a, b); }
static inline vec greater(vec a, vec b) { return _mm512_max_ps(a, b); }

static inline vec add_above(vec sum, vec a, vec b, vec term) {
    return _mm512_mask_add_ps(sum, _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ), sum, term);
}

static inline vec add_quarters(vec a, vec b) {
    return add(_mm512_shuffle_f32x4(a, b, 0x88), _mm512_shuffle_f32x4(a, b, 0xDD));
}

static inline vec add_pairs(vec a, vec b) {
    return add(_mm512_shuffle_ps(a, b, 0x88), _mm512_shuffle_ps(a, b, 0xDD));
}

static inline float sum_lanes(vec a) { return _mm512_reduce_add_ps(a); }

static inline vec sum_each(const vec *v) {
    vec four[4];
    for (int k = 0; k < 4; k++, v += 4)
        four[k] = add_pairs(add_pairs(v[0], v[1]), add_pairs(v[2], v[3]));
    return add_quarters(add_quarters(four[0], four[1]), add_quarters(four[2], four[3]));
}

static inline __m512d widen(vec a, const int half) {
    const __m256 part = half ? _mm256_castpd_ps(_mm512_extractf64x4_pd(_mm512_castps_pd(a), 1))
                             : _mm512_castps512_ps256(a);
    return _mm512_cvtps_pd(part);
}

static inline double exact_excess(vec a, vec b) {
    b = lesser(a, b);
    return _mm512_reduce_add_pd(_mm512_add_pd(_mm512_sub_pd(widen(a, 0), widen(b, 0)),
                                              _mm512_sub_pd(widen(a, 1), widen(b, 1))));
}

#define KERNEL acf_flow_avx512
#include "kernel.inc"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif

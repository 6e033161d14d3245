/* A lower bound on min c.v over rows A v >= b and a box within [0, 1], from any multipliers u >= 0:
 *
 *   u.b + sum over columns of the least (c - u A)_k v_k in the box
 *
 * It holds whatever the LP solver did. A running error analysis (Higham, Accuracy and Stability
 * of Numerical Algorithms, section 3.3) bounds the rounding error, which is then subtracted.
 */
#ifndef ACF_SEPARATION_LAGRANGIAN_H
#define ACF_SEPARATION_LAGRANGIAN_H

#include <stdint.h>

typedef struct {
    int32_t num_rows, num_columns;
    int32_t num_equations; /* the first rows hold with equality, so their u has any sign */
    const int32_t *starts, *columns;
    const double *coefficients, *lower;
    const uint8_t *domain; /* by column: ACF_ZERO, ACF_ONE or ACF_FREE */
} acf_program;

/* Returns the bound, and gives the bounds with each column at 1 and at 0. Multipliers of the wrong
 * sign count as 0. If the arithmetic overflows or meets a NaN, it returns minus infinity, and
 * the two arrays mean nothing. */
double acf_lagrangian_bound(const acf_program *program, const double *cost, double offset,
                            const double *multiplier, double *if_one, double *if_zero);

#endif

/* The parts of a problem that can be solved apart: they share no customer, and meet only in the
 * root and in the facilities that are free there. */
#ifndef ACF_COMMON_PARTS_H
#define ACF_COMMON_PARTS_H

#include "problem.h"

/* `part` receives a number from 0 up for each customer, then each facility, then each node; -1 for
 * what is shared, or in no customer's part. Returns how many parts there are. It cannot fail. */
int32_t acf_label_parts(const acf_problem *problem, int32_t *part);

#endif

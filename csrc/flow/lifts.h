/* A customer's *lift* scales its potentials up to a *height* at once, and moves all above along.
 *
 * One that helps to pay for a long road has a plateau of potentials over its whole village. Row by
 * row that rises as slowly as one unit of imbalance can fill hundreds of rows. But few slots lie on
 * its slopes, so as a whole it can take a far longer step. That adds a term of rank one for each
 * customer to the diagonal dual steps. Its shape is the run's first potentials, cut at the height.
 */
#ifndef ACF_FLOW_LIFTS_H
#define ACF_FLOW_LIFTS_H

#include "sweep.h"

/* Gives a packed sweep its lifts, with this share of what the dual steps may take. False if out of
 * memory. */
bool acf_lifts_build(acf_sweep *sweep, int32_t blocks, float share);

/* Sets the rises of these blocks, once every part has added up its rows. */
void acf_lifts_move(acf_sweep *sweep, int32_t first_block, int32_t end_block);

#endif

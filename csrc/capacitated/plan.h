/* The solution under capacities that construction builds and the moves edit: a tree and a
 * transport. Between moves the loads are balanced, and every customer is whole. */
#ifndef ACF_CAPACITATED_PLAN_H
#define ACF_CAPACITATED_PLAN_H

#include "capacitated.h"
#include "common/capacities.h"
#include "local_search/random.h"
#include "local_search/tree.h"
#include "transport.h"

/* A customer at the present prices: what it pays, and would pay at its best other option. */
typedef struct {
    double paid, otherwise;
    int64_t version;
    int32_t facility;
} acf_outlook;

/* What closing an open facility would add to the value, before the loads are balanced. */
typedef struct {
    double loss;
    int64_t version;
    int32_t sole; /* its customers with nowhere else to go, who are not in the loss */
} acf_closure;

typedef struct {
    double gain, demand;
} acf_bid;

struct acf_plan {
    const acf_graph *graph;
    acf_tree tree;
    acf_transport transport;
    double scale;  /* the cost when the sums were last made anew */
    double margin; /* gains below this are rounding error */
    uint64_t random;
    int64_t last_step;
    int32_t tabu;     /* a facility that the moves must leave as the kick set it */
    bool descended;   /* since the last construction */
    bool *usable;     /* per facility: whether the construction's weights let a path reach it */
    acf_trail queue;  /* facilities whose moves may have changed */

    int64_t version; /* of the solution; outlooks and closures of another are stale */
    acf_outlook *outlooks;
    acf_closure *closures;

    /* Scratch, empty or 0 between uses. */
    acf_trail some_facilities, some_customers;
    double *extra;
    int32_t *covered;
    acf_bid *bids;
    uint8_t *setbacks;
    acf_arena arena;
};

static inline double plan_value(const acf_plan *s) { return s->transport.value + s->tree.cost; }
static inline int64_t plan_work(const acf_plan *s) { return s->transport.work + s->tree.work; }
static inline bool is_open(const acf_plan *s, int32_t i) { return s->transport.depots[i].open; }

static inline bool may_go_on(const acf_plan *s) {
    return plan_work(s) < s->last_step && !s->transport.out_of_memory;
}

static inline int32_t plan_random(acf_plan *s, int32_t limit) {
    return (int32_t)acf_random_below(&s->random, (uint32_t)limit);
}

static inline double plan_uniform(acf_plan *s) { return plan_random(s, 1 << 30) / (double)(1 << 30); }

/* The open facility of i's site, or -1. */
static inline int32_t open_sibling(const acf_plan *s, int32_t i) {
    const acf_problem *p = &s->graph->p;
    for (int32_t k = p->site[i]; k < p->facilities && p->site[k] == p->site[i]; k++)
        if (is_open(s, k)) return k;
    return -1;
}

/* Opens i in place of its open sibling, if any. The caller sees to the tree's arcs. */
void acf_plan_open(acf_plan *plan, int32_t i, double price);
/* Closes i, and prunes the tree, which needs an empty journal. */
void acf_plan_close(acf_plan *plan, int32_t i);
/* Takes the transport back to a mark, with the tree's counts of facilities but not its arcs. */
void acf_plan_undo(acf_plan *plan, acf_mark mark);
/* Queues the facilities that what has changed since the mark could matter to. */
void acf_plan_note_changes(acf_plan *plan, acf_mark mark);
/* Makes the sums anew, and sets the scale and margin by them. */
void acf_plan_rescale(acf_plan *plan);

/* Opens and enlarges facilities until every customer is served whole. False if it gives up.
 * `opening`, per facility, says which to favour, and may be NULL. With no tree yet, only the first. */
bool acf_plan_adopt_orphans(acf_plan *plan, const double *opening, bool has_tree);
bool acf_plan_repair(acf_plan *plan, const double *opening, int64_t most_setbacks);

/* Takes improving moves at the queued facilities until none is left. */
void acf_plan_descend(acf_plan *plan);

/* For assertions: whether every customer is served whole within the capacities, by the tree. */
bool acf_plan_is_consistent(const acf_plan *plan);

#endif

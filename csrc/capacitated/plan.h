/* The solution under capacities that construction builds and the moves edit: a tree and a
 * transport. Between moves the loads are balanced, and every customer is whole. */
#ifndef ACF_CAPACITATED_PLAN_H
#define ACF_CAPACITATED_PLAN_H

#include "capacitated.h"
#include "common/capacities.h"
#include "local_search/tree.h"
#include "transport.h"

enum {
    ACF_PLAN_RANGE = 1024
}; /* a cost so many times the solution's would spoil the running sums */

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

/* What a site of any size could make of the customers, if some facilities close. */
typedef struct {
    double change;       /* in the value, but for the bids and its own cost */
    double sole_demand;  /* that it must serve */
    int32_t bids;        /* from the others whom it would serve more cheaply, in the plan's array */
    double wanted, gain; /* their sums */
} acf_takeover;

typedef struct {
    int32_t facility;
    double bound; /* on what the move adds to the transport's value */
    double price; /* to open at */
} acf_move;

struct acf_plan {
    const acf_graph *graph;
    acf_tree tree;
    acf_transport transport;
    double scale;        /* the cost when the sums were last made anew */
    double margin;       /* gains below this are rounding error */
    double typical_cost; /* per open facility */
    int64_t last_step, counted_steps;
    acf_trail tabu;   /* sites that the moves must leave as the kick set them */
    bool keeps_paths; /* likewise, for the tree */
    bool descended;   /* since the last construction */
    bool is_guided;   /* whether that was given any facility to open */
    bool *usable;     /* per facility: whether the construction's weights let a path reach it */
    double *remoteness; /* and the weight of the shortest such path */
    acf_trail queue;  /* sites whose moves may have changed */
    uint64_t *failures, *last_trial; /* fingerprints of trials that came to nothing */
    size_t failure_count;

    int32_t *first_site, *next_site; /* the sites of each node, as lists that end in -1 */
    acf_trail noted_nodes; /* whose change since the tree's checkpoint has been followed up */
    acf_list detour;       /* the tree's way back to the best solution */

    int32_t overflow;      /* a free, limited facility that most customers can use, or -1 */
    double overflow_price; /* about that at which just its capacity is worth leaving to it */

    int64_t version; /* of the solution; outlooks and closures of another are stale */
    acf_outlook *outlooks;
    acf_closure *closures;

    /* Scratch. The first four are empty or 0 between uses. */
    acf_trail some_facilities, some_customers;
    double *extra;
    int32_t *covered;
    acf_bid *bids;
    uint8_t *setbacks; /* per facility, in the last repair */
    acf_arena arena;
};

static inline double plan_value(const acf_plan *s) { return s->transport.value + s->tree.cost; }
static inline int64_t plan_work(const acf_plan *s) { return s->transport.work + s->tree.work; }
static inline bool is_open(const acf_plan *s, int32_t i) { return s->transport.depots[i].open; }

static inline bool may_go_on(const acf_plan *s) {
    return plan_work(s) < s->last_step && !s->transport.out_of_memory;
}

static inline int32_t plan_random(acf_plan *s, int32_t limit) {
    return (int32_t)acf_random_below(&s->transport.random, (uint32_t)limit);
}

static inline double plan_uniform(acf_plan *s) {
    return plan_random(s, 1 << 30) / (double)(1 << 30);
}

static inline bool is_tabu(const acf_plan *s, int32_t i) {
    return s->tabu.holds[s->graph->p.site[i]];
}

static inline void set_tabu(acf_plan *s, int32_t i) {
    acf_trail_add(&s->tabu, s->graph->p.site[i]);
}

static inline void enqueue(acf_plan *s, int32_t i) {
    acf_trail_add(&s->queue, s->graph->p.site[i]);
}

static inline bool has_overflow(const acf_plan *s) {
    return s->overflow >= 0 && is_open(s, s->overflow);
}

static inline bool is_soft(const acf_plan *s) {
    return s->overflow >= 0 && s->transport.depots[s->overflow].is_soft;
}

/* Such a facility, as that of the unserved, has no reason to close. */
static inline bool is_free(const acf_problem *p, int32_t i) {
    return !p->facility_node[i] && p->opening_cost[i] == 0;
}

/* The open facility of i's site, or -1. */
static inline int32_t open_sibling(const acf_plan *s, int32_t i) {
    const acf_problem *p = &s->graph->p;
    for (int32_t k = p->site[i]; k < p->facilities && p->site[k] == p->site[i]; k++)
        if (is_open(s, k)) return k;
    return -1;
}

/* The size with the most offers, which stands for all. */
static inline int32_t widest_size(const acf_plan *s, int32_t site) {
    const int32_t *start = s->graph->offer_start, end = acf_end_of_siblings(&s->graph->p, site);
    int32_t widest = site;
    for (int32_t i = site; i < end; i++)
        if (start[i + 1] - start[i] > start[widest + 1] - start[widest]) widest = i;
    return widest;
}

/* The node of i, an open facility, or a key node above it: each further one half as often. */
static inline int32_t random_key_node_above(acf_plan *s, int32_t i) {
    int32_t v = s->graph->p.facility_node[i];
    while (v && plan_random(s, 2)) v = acf_tree_key_ancestor(&s->tree, v);
    return v;
}

/* Makes the transport whole and balanced at a value below the cutoff, or else the caller undoes. */
static inline bool serves_all_below(acf_plan *s, double cutoff) {
    enum { DEAD_ENDS = 12 };
    acf_transport *t = &s->transport;
    bool is_served = true;
    while (t->orphans.size) is_served &= t->clients[acf_trail_pop(&t->orphans)].first_option >= 0;
    return is_served && acf_transport_dive(t, cutoff, DEAD_ENDS);
}

/* Opens i in place of its open sibling, if any. The caller sees to the tree's arcs. */
void acf_plan_open(acf_plan *plan, int32_t i, double price);
/* Closes i, and prunes the tree, which needs an empty journal. */
void acf_plan_close(acf_plan *plan, int32_t i);
/* Takes the transport back to a mark, with the tree's counts of facilities but not its arcs. */
void acf_plan_undo(acf_plan *plan, acf_mark mark);
/* Queues the sites that what has changed since the mark could matter to. */
void acf_plan_note_changes(acf_plan *plan, acf_mark mark);
/* Makes the sums anew, and sets the scale and margin by them. */
void acf_plan_rescale(acf_plan *plan);

/* Opens sites with room for about all the demand, and lays their paths. ACF_OK or ACF_NO_MEMORY. */
int acf_plan_spread(acf_plan *plan);
/* Opens facilities until every customer has an option, and lays their paths if there is a tree.
 * `opening`, per facility, says which to favour, and may be NULL. False if it gives up. */
bool acf_plan_adopt_orphans(acf_plan *plan, const double *opening, bool has_tree);
/* Likewise opens and enlarges facilities until every customer is served whole. */
bool acf_plan_repair(acf_plan *plan, const double *opening, int64_t most_setbacks);

/* The most that bids within a capacity gain, if they can be split, and the price that says so. */
double acf_best_of_bids(acf_bid *bids, int32_t count, double capacity, double *price);

enum { ACF_MOST_PARTNERS = 2 };
const acf_closure *acf_plan_closure(acf_plan *plan, int32_t i);
/* The best facilities to close if i opens at that cost with no limit, and the bound if none does.
 */
int32_t acf_plan_partners(acf_plan *plan, int32_t i, double opening_cost, double *alone,
                          acf_move partners[ACF_MOST_PARTNERS + 1]);
/* For a site with i's offers, if its open `sibling` and `leaving` close. Either may be -1. */
acf_takeover acf_plan_takeover(acf_plan *plan, int32_t i, int32_t sibling, int32_t leaving);
/* The last takeover in the size of i. The bound is sharpened only if it is below `limit`. */
acf_move acf_plan_in_size(acf_plan *plan, const acf_takeover *takeover, int32_t i, double limit);

/* Takes improving moves at the queued sites until none is left. */
void acf_plan_descend(acf_plan *plan);

/* Closes the facilities at and below a node of the tree, and prunes it, journalled. False, with
 * nothing changed, if they are none or more than `most`. A kick makes them tabu. */
bool acf_plan_close_branch(acf_plan *plan, int32_t v, int32_t most, bool as_kick);
/* Closes the branch that a node starts, if the others can take its customers and that pays. */
bool acf_plan_try_closing_branch(acf_plan *plan, int32_t v);

/* Upsets the plan at or near an open facility, repairs it, and descends. If false, the caller has
 * to undo. */
bool acf_plan_kick(acf_plan *plan, int32_t centre);
/* The facility of a random customer. */
int32_t acf_plan_random_open(acf_plan *plan);
/* The facility that serves a random one of i's possible customers. */
int32_t acf_plan_open_neighbour(acf_plan *plan, int32_t i);
/* Takes one walk of single moves around a random place. */
void acf_plan_anneal(acf_plan *plan);

/* For assertions: whether every customer is served whole within the capacities, by the tree. */
bool acf_plan_is_consistent(const acf_plan *plan);

#endif

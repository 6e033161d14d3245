/* Who is served from where under capacities: a transportation problem that is kept solved while
 * facilities open and close, with a log to go back by.
 *
 * Each open facility has a *price* per unit of demand, and a customer is wherever cost and price
 * together are least, unless it is *pinned*. So `value`, the Lagrangian at these prices, is a lower
 * bound given the open facilities and the pins. It is the cost itself once the loads are
 * *balanced*: none is above its capacity, and only full facilities have a price. A customer may
 * then be *split* among facilities, and pinning it makes it whole.
 */
#ifndef ACF_CAPACITATED_TRANSPORT_H
#define ACF_CAPACITATED_TRANSPORT_H

#include <math.h>

#include "common/graph.h"
#include "common/heap.h"
#include "local_search/random.h"
#include "local_search/trail.h"

/* An offer of an open facility, under the offer's number. */
typedef struct {
    double unit_cost, amount;
    int32_t facility;
    int32_t next; /* of the same customer, or -1 */
} acf_option;

typedef struct {
    double demand;
    int32_t first_option; /* or -1, which makes it an orphan */
    bool pinned;
} acf_client;

typedef struct {
    double capacity, load, price;
    double padding; /* a part of the load that is no customer's: room that whole ones cannot use */
    bool open;
    bool is_soft; /* then its price is fixed, and it counts as balanced at any load */
} acf_depot;

typedef struct {
    enum { ACF_AMOUNT, ACF_PRICE, ACF_PADDING, ACF_PIN, ACF_OPENING } kind;
    int32_t item;
    double before;
} acf_change;

typedef struct {
    size_t changes;
    double value;
} acf_mark;

typedef struct {
    int32_t from, to; /* two options of one customer */
} acf_shift;

typedef struct {
    const acf_graph *graph;
    acf_option *options;
    acf_client *clients;
    acf_depot *depots;
    double value;        /* a running sum, with the opening costs */
    double least_demand; /* above 0 */
    double total_demand;
    bool is_lumpy; /* too few customers have the least demand to fill the room that others leave */
    bool may_split; /* customers stand for many, so that none has to be made whole */
    uint64_t random;
    int64_t work;
    acf_list log;
    bool out_of_memory; /* then the log has gaps, and nothing is undone any more */
    acf_trail unbalanced, orphans, split; /* each holds at least those that are so */

    /* The last search for room: the facilities, from the unbalanced one on. */
    acf_trail reached;
    double *distance;
    acf_shift *via, *shifts;
    acf_heap heap;
    int32_t *item_of; /* per customer: its place in the last packing, if it has one */
} acf_transport;

/* What a customer's amounts add up to. One with no demand needs an amount too. */
static inline double whole_amount(const acf_client *c) { return c->demand > 0 ? c->demand : 1; }

static inline int32_t customer_of(const acf_transport *t, int32_t option) {
    return t->graph->offers[option].customer;
}

static inline double priced(const acf_transport *t, const acf_client *c, int32_t option) {
    const acf_option *o = &t->options[option];
    return c->demand > 0 ? o->unit_cost + t->depots[o->facility].price : o->unit_cost;
}

static inline acf_mark acf_transport_mark(const acf_transport *t) {
    return (acf_mark){t->log.count, t->value};
}

/* Its arrays belong to the arena, which says if there was no room. The owner releases the log. */
void acf_transport_init(acf_transport *t, const acf_graph *graph, acf_arena *arena);
/* Closes everything, and empties the log. It comes before any other use. */
void acf_transport_clear(acf_transport *t);
/* Goes back to a mark, at which the loads were balanced. */
void acf_transport_undo(acf_transport *t, acf_mark mark);
/* The costs of the facilities and the amounts, summed afresh. */
double acf_transport_cost(const acf_transport *t);

/* These unpin the facility's possible customers, and move them to where they now belong. */
void acf_transport_open(acf_transport *t, int32_t i, double price);
void acf_transport_close(acf_transport *t, int32_t i);
void acf_transport_loosen(acf_transport *t, int32_t i);
/* Makes an open facility soft, at this price. */
void acf_transport_soften(acf_transport *t, int32_t i, double price);
/* That is not logged, and has to be taken back by this before an undo. */
void acf_transport_harden(acf_transport *t, int32_t i);

/* Moves all of a customer to one of its options, to stay there. */
void acf_transport_pin(acf_transport *t, int32_t option);
void acf_transport_unpin(acf_transport *t, int32_t j);
void acf_transport_shift(acf_transport *t, acf_shift shift, double amount);
void acf_transport_set_price(acf_transport *t, int32_t i, double price);
/* Pads the load of a facility with a price up to its capacity, so that the price stays as a guide.
 * The padding goes when a customer next chooses among options that include it, or by `unpad`. */
void acf_transport_pad(acf_transport *t, int32_t i);
void acf_transport_unpad(acf_transport *t, int32_t i);

/* False if the value would reach `cutoff`. If that is infinite, `reached` then holds facilities
 * that are too small for their customers, none of whom can go elsewhere, unless it gave up. */
bool acf_transport_balance(acf_transport *t, double cutoff);

enum { ACF_MOST_BRANCHES = 3 };
/* The split customer of most demand, or -1. */
int32_t acf_transport_next_split(acf_transport *t);
/* The options to pin a customer to, the most promising first. Returns how many. */
int32_t acf_transport_branches(acf_transport *t, int32_t j, int32_t options[ACF_MOST_BRANCHES]);
/* Makes a split customer whole, with those around it, at a value below `cutoff`. If false,
 * nothing has changed. The loads must be balanced, and stay so. */
bool acf_transport_pack(acf_transport *t, int32_t j, double cutoff);
/* Balances, and makes every customer whole at a value below `cutoff`, by a depth-first search that
 * gives up after so many dead ends. If false, the caller has to undo. */
bool acf_transport_dive(acf_transport *t, double cutoff, int32_t dead_ends);

#endif

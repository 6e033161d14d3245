#include "local_search.h"

#include <math.h>
#include <string.h>

#include "common/paths.h"
#include "tree.h"
#include "common/watch.h"

/* A customer's two cheapest open assignments; the end of its row stands for none. */
typedef struct {
    int32_t first, second;
    int32_t facility;
    double cost, second_cost;
} choice;

typedef struct {
    double loss;  /* what its customers would pay more if it closed */
    int32_t sole; /* its customers with nowhere else to go */
    bool open;
} site;

typedef struct {
    choice *choices;
    site *sites;
    double service_cost;
} state;

struct acf_search {
    const acf_graph *graph;
    acf_tree tree;
    state now, saved;
    acf_trail changed_choices, changed_sites; /* since `saved` */
    double margin; /* gains below this are rounding error */
    uint64_t random;
    int32_t held; /* a facility that the moves must leave as the kick set it */

    acf_trail queue; /* facilities whose moves may have changed */
    bool descended; /* since the last construction */
    double *relief; /* per open facility: how much less its loss is if another opens */
    int32_t *rescued, *touched;
    acf_arena arena;
};

static uint32_t random_below(acf_search *s, uint32_t limit) {
    s->random = s->random * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(((s->random >> 32) * limit) >> 32);
}

static double total(const acf_search *s) { return s->now.service_cost + s->tree.cost; }

/* Makes the present solution the saved one, or goes back to that. */
static void settle(acf_search *s, bool keep) {
    state *to = keep ? &s->saved : &s->now, *from = keep ? &s->now : &s->saved;
    while (s->changed_choices.size) {
        const int32_t j = acf_trail_pop(&s->changed_choices);
        to->choices[j] = from->choices[j];
    }
    while (s->changed_sites.size) {
        const int32_t i = acf_trail_pop(&s->changed_sites);
        if (!keep)
            s->tree.nodes[s->graph->p.facility_node[i]].facilities +=
                from->sites[i].open - to->sites[i].open;
        to->sites[i] = from->sites[i];
    }
    to->service_cost = from->service_cost;
    (keep ? acf_tree_checkpoint : acf_tree_roll_back)(&s->tree);
}

static void enqueue(acf_search *s, int32_t i) { acf_trail_add(&s->queue, i); }

/* Takes any waiting facility, so that descents from one point differ. */
static int32_t dequeue(acf_search *s) {
    return acf_trail_take(&s->queue, (int32_t)random_below(s, (uint32_t)s->queue.size));
}

static void account(acf_search *s, const choice *c, int sign) {
    if (c->facility < 0) return;
    acf_trail_add(&s->changed_sites, c->facility);
    s->now.service_cost += sign * c->cost;
    if (c->second_cost == INFINITY)
        s->now.sites[c->facility].sole += sign;
    else
        s->now.sites[c->facility].loss += sign * (c->second_cost - c->cost);
}

/* Reads customer j's row again, and wakes the facilities that could matter to it. */
static void choose(acf_search *s, int32_t j) {
    const acf_problem *p = &s->graph->p;
    const int32_t end = p->customer_start[j + 1];
    choice *c = &s->now.choices[j];
    acf_trail_add(&s->changed_choices, j);
    account(s, c, -1);
    *c = (choice){end, end, -1, INFINITY, INFINITY};
    for (int32_t k = p->customer_start[j]; k < end; k++, s->tree.work++) {
        const int32_t i = p->assignment_facility[k];
        enqueue(s, i);
        if (!s->now.sites[i].open) continue;
        if (c->facility >= 0) {
            c->second = k;
            c->second_cost = p->assignment_cost[k];
            break;
        }
        c->first = k;
        c->facility = i;
        c->cost = p->assignment_cost[k];
    }
    account(s, c, 1);
}

/* Opens or closes a facility. The caller sees to the tree. */
static void set_open(acf_search *s, int32_t i, bool open) {
    const acf_graph *g = s->graph;
    acf_trail_add(&s->changed_sites, i);
    s->now.sites[i].open = open;
    s->now.service_cost += open ? g->p.opening_cost[i] : -g->p.opening_cost[i];
    enqueue(s, i);
    for (int32_t k = g->offer_start[i]; k < g->offer_start[i + 1]; k++)
        if (g->offers[k].assignment <= s->now.choices[g->offers[k].customer].second)
            choose(s, g->offers[k].customer);
}

static void release_node(acf_search *s, int32_t i) {
    s->tree.nodes[s->graph->p.facility_node[i]].facilities--;
    acf_tree_prune(&s->tree, s->graph->p.facility_node[i]);
}

static void close_facility(acf_search *s, int32_t i) {
    release_node(s, i);
    acf_tree_keep(&s->tree);
    set_open(s, i, false);
}

static bool open_facility(acf_search *s, int32_t i, double limit) {
    const int32_t v = s->graph->p.facility_node[i];
    if (!acf_tree_attach(&s->tree, v, limit)) return false;
    s->tree.nodes[v].facilities++;
    acf_tree_keep(&s->tree);
    set_open(s, i, true);
    return true;
}

static void reroute_near(acf_search *s, int32_t v) {
    if (v == 0 || acf_tree_reroute(&s->tree, v, s->margin)) return;
    acf_tree_reroute(&s->tree, acf_tree_key_ancestor(&s->tree, v), s->margin);
}

static void examine_open(acf_search *s, int32_t i) {
    const acf_problem *p = &s->graph->p;
    const site *here = &s->now.sites[i];
    const int32_t v = p->facility_node[i];
    if (i != s->held && !here->sole &&
        p->opening_cost[i] + acf_tree_private_cost(&s->tree, v) - here->loss > -s->margin / 2)
        close_facility(s, i);
    else
        reroute_near(s, v);
}

/* Opens i, alone or in place of the best facility to close, if that pays. The bookkeeping is
 * Resende and Werneck's (2006), for one facility at a time. */
static void examine_closed(acf_search *s, int32_t i) {
    const acf_graph *g = s->graph;
    const acf_problem *p = &g->p;
    double gain = -p->opening_cost[i] - s->margin, best_saving = 0;
    int32_t touched = 0, leaving = -1;
    s->tree.work += g->offer_start[i + 1] - g->offer_start[i] + 8;
    for (int32_t k = g->offer_start[i]; k < g->offer_start[i + 1]; k++) {
        const choice *c = &s->now.choices[g->offers[k].customer];
        const double cost = g->offers[k].cost;
        if (cost >= c->second_cost) continue;
        const bool sole = c->second_cost == INFINITY;
        const int32_t r = c->facility;
        gain += acf_max(0, c->cost - cost);
        if (!s->rescued[r]) s->rescued[s->touched[touched++] = r] = 1;
        s->relief[r] += (sole ? c->cost : c->second_cost) - acf_max(cost, c->cost);
        s->rescued[r] += sole;
    }
    while (touched--) {
        const int32_t r = s->touched[touched];
        if (r != s->held && s->rescued[r] - 1 == s->now.sites[r].sole) {
            const double saving = p->opening_cost[r] - s->now.sites[r].loss + s->relief[r] +
                                  acf_tree_private_cost(&s->tree, p->facility_node[r]);
            if (saving > best_saving) best_saving = saving, leaving = r;
        }
        s->relief[r] = s->rescued[r] = 0;
    }
    if (leaving >= 0 && gain + best_saving > 0) {
        const double tree_cost = s->tree.cost;
        release_node(s, leaving);
        if (open_facility(s, i, gain + best_saving)) {
            set_open(s, leaving, false);
            return;
        }
        acf_tree_undo(&s->tree);
        s->tree.nodes[p->facility_node[leaving]].facilities++;
        s->tree.cost = tree_cost;
    }
    if (gain > 0) open_facility(s, i, gain);
}

static void descend(acf_search *s, int64_t last_step) {
    while (s->queue.size && s->tree.work < last_step) {
        const int32_t i = dequeue(s);
        if (s->now.sites[i].open)
            examine_open(s, i);
        else if (i != s->held)
            examine_closed(s, i);
    }
}

static void descend_everywhere(acf_search *s, int64_t last_step) {
    const acf_problem *p = &s->graph->p;
    for (double before = INFINITY; total(s) < before - s->margin && s->tree.work < last_step;) {
        if (acf_should_stop()) return;
        before = total(s);
        for (int32_t v = 1; v < p->nodes && s->tree.work < last_step; v++)
            if (!acf_tree_insert(&s->tree, v, s->margin)) acf_tree_reroute(&s->tree, v, s->margin);
        for (int32_t i = 0; i < p->facilities; i++) enqueue(s, i);
        descend(s, last_step);
    }
}

/* Forces a node near facility i into the tree, and lets its neighbours make use of it. */
static void kick_tree(acf_search *s, int32_t i) {
    enum { MOST_HOPS = 3 };
    const acf_graph *g = s->graph;
    acf_tree *t = &s->tree;
    int32_t v = g->p.facility_node[i];
    for (int hop = 0; hop < MOST_HOPS && v && t->nodes[v].parent_arc != ACF_OUTSIDE; hop++) {
        const uint32_t degree = (uint32_t)(g->in_start[v + 1] - g->in_start[v]);
        v = g->in[g->in_start[v] + (int32_t)random_below(s, 1 + random_below(s, degree))].tail;
    }
    t->work += 16;
    if (t->nodes[v].parent_arc != ACF_OUTSIDE) return;
    if (!acf_tree_insert(t, v, -INFINITY) && !acf_tree_attach(t, v, INFINITY)) return;
    acf_tree_keep(t);
    t->nodes[v].facilities++;
    for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++)
        acf_tree_reroute(t, g->p.head[a], -s->margin);
    t->nodes[v].facilities--;
    acf_tree_prune(t, v);
    acf_tree_keep(t);
    enqueue(s, i);
}

/* Opens a random facility, or closes one after opening others for those who would be stranded. */
static void kick(acf_search *s) {
    const acf_graph *g = s->graph;
    const acf_problem *p = &g->p;
    int32_t i = (int32_t)random_below(s, (uint32_t)p->facilities);
    if (random_below(s, 2)) i = s->now.choices[random_below(s, (uint32_t)p->customers)].facility;
    s->held = i;
    if (!s->now.sites[i].open) {
        open_facility(s, i, INFINITY);
        return;
    }
    for (int32_t k = g->offer_start[i]; k < g->offer_start[i + 1] && s->now.sites[i].sole; k++) {
        const int32_t j = g->offers[k].customer, first = p->customer_start[j];
        if (s->now.choices[j].second_cost < INFINITY) continue;
        const int32_t others = p->customer_start[j + 1] - first - 1;
        if (!others) {
            kick_tree(s, i);
            return;
        }
        int32_t pick = first + (int32_t)random_below(s, (uint32_t)others);
        pick += pick >= g->offers[k].assignment;
        if (!open_facility(s, p->assignment_facility[pick], INFINITY)) return;
    }
    close_facility(s, i);
}

int64_t acf_search_improve(acf_search *s, int64_t kicks, int64_t effort) {
    const int64_t first_step = s->tree.work, last_step = first_step + effort;
    if (!s->descended) {
        descend_everywhere(s, last_step);
        settle(s, true);
        s->descended = true;
    }
    for (; kicks > 0 && s->graph->p.customers && s->tree.work < last_step; kicks--) {
        if (kicks % 16 == 0 && acf_should_stop()) break;
        const double before = total(s);
        kick(s);
        descend(s, last_step);
        enqueue(s, s->held);
        s->held = -1;
        descend(s, last_step);
        settle(s, total(s) <= before + 1e-3 * s->margin);
    }
    return s->tree.work - first_step;
}

/* Gives an unserved customer its most favoured facility, or the cheapest per newcomer. */
static int32_t facility_for(acf_search *s, int32_t j, const double *opening,
                            const double *distance) {
    const acf_graph *g = s->graph;
    const acf_problem *p = &g->p;
    int32_t best = -1;
    double best_price = INFINITY;
    for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++) {
        const int32_t i = p->assignment_facility[k];
        if (distance[p->facility_node[i]] == INFINITY) continue;
        if (best >= 0 && opening[i] < opening[best]) continue;
        int32_t newcomers = 0;
        for (int32_t at = g->offer_start[i]; at < g->offer_start[i + 1]; at++)
            newcomers += s->now.choices[g->offers[at].customer].facility < 0;
        const double price = p->assignment_cost[k] + p->opening_cost[i] / newcomers;
        if (best < 0 || opening[i] > opening[best] || price < best_price)
            best = i, best_price = price;
    }
    return best;
}

/* Takahashi and Matsuyama's heuristic: join the nearest node with a facility, again and again. */
static int join_facilities(acf_search *s, const double *weight, double *distance, int32_t *via) {
    const acf_graph *g = s->graph;
    acf_tree *t = &s->tree;
    acf_list room = {0};
    acf_heap heap = {.capacity = 1};
    int status = ACF_OK;
    for (int32_t v = 0; v < g->p.nodes; v++) distance[v] = INFINITY;
    if (!(heap.entries = acf_append(&room, 1, sizeof(acf_entry)))) return ACF_NO_MEMORY;
    acf_push(&heap, distance[0] = 0, 0);
    while (heap.size) {
        const acf_entry top = acf_pop(&heap);
        int32_t v = top.item;
        if (top.key > distance[v]) continue;
        room.count = (size_t)heap.size;
        if (!acf_append(&room, (size_t)g->p.nodes, sizeof(acf_entry))) {
            status = ACF_NO_MEMORY;
            break;
        }
        heap.entries = room.items;
        heap.capacity = room.count;
        if (t->nodes[v].facilities && t->nodes[v].parent_arc == ACF_OUTSIDE) {
            for (; t->nodes[v].parent_arc == ACF_OUTSIDE; v = g->p.tail[via[v]]) {
                acf_tree_set_parent(t, v, via[v]);
                acf_push(&heap, distance[v] = 0, v);
            }
            acf_tree_keep(t);
            continue;
        }
        for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++) {
            const int32_t w = g->p.head[a];
            if (top.key + weight[a] >= distance[w]) continue;
            via[w] = a;
            acf_push(&heap, distance[w] = top.key + weight[a], w);
        }
    }
    acf_list_release(&room);
    return status;
}

int acf_search_construct(acf_search *s, const double *opening, double threshold,
                         const double *weight) {
    const acf_problem *p = &s->graph->p;
    double *distance = s->tree.distance;
    distance[0] = 0;
    int status = acf_shortest_paths(s->graph, weight, 0, distance, NULL);
    acf_tree_clear(&s->tree);
    s->now.service_cost = 0;
    for (int32_t i = 0; i < p->facilities; i++) {
        const bool open = opening[i] >= threshold && distance[p->facility_node[i]] < INFINITY;
        s->now.sites[i] = (site){.open = open};
        acf_trail_add(&s->changed_sites, i);
        if (open) s->now.service_cost += p->opening_cost[i];
    }
    for (int32_t j = 0; j < p->customers; j++) {
        s->now.choices[j].facility = -1;
        choose(s, j);
    }
    for (int32_t k = 0, shift = (int32_t)random_below(s, (uint32_t)p->customers);
         k < p->customers && !status; k++) {
        const int32_t j = (int32_t)(((int64_t)k + shift) % p->customers);
        if (s->now.choices[j].facility >= 0) continue;
        const int32_t i = facility_for(s, j, opening, distance);
        if (i < 0)
            status = ACF_INFEASIBLE;
        else
            set_open(s, i, true);
    }
    for (int32_t i = 0; i < p->facilities; i++)
        s->tree.nodes[p->facility_node[i]].facilities += s->now.sites[i].open;
    if (!status) status = join_facilities(s, weight, distance, s->tree.via);
    for (int32_t v = 0; v < p->nodes; v++) distance[v] = INFINITY;
    s->margin = 1e-11 * total(s);
    s->descended = false;
    settle(s, true);
    return status;
}

double acf_search_cost(const acf_search *s) { return total(s); }

void acf_search_links(const acf_search *s, uint8_t *open, uint8_t *used) {
    const acf_problem *p = &s->graph->p;
    memset(used, 0, (size_t)p->arcs);
    for (int32_t i = 0; i < p->facilities; i++) open[i] = s->now.sites[i].open;
    for (int32_t v = 0; v < p->nodes; v++)
        if (s->tree.nodes[v].parent_arc >= 0) used[s->tree.nodes[v].parent_arc] = 1;
}

acf_search *acf_search_create(const acf_graph *g, uint64_t seed) {
    const acf_problem *p = &g->p;
    acf_arena arena = {0};
    acf_search *s;
    if (!ACF_TAKE(&arena, s, 1)) return NULL;
    s->graph = g;
    s->random = seed;
    s->held = -1;
    acf_tree_init(&s->tree, g, &arena);
    ACF_TAKE(&arena, s->now.choices, p->customers);
    ACF_TAKE(&arena, s->now.sites, p->facilities);
    ACF_TAKE(&arena, s->saved.choices, p->customers);
    ACF_TAKE(&arena, s->saved.sites, p->facilities);
    acf_trail_init(&s->changed_choices, p->customers, &arena);
    acf_trail_init(&s->changed_sites, p->facilities, &arena);
    acf_trail_init(&s->queue, p->facilities, &arena);
    ACF_TAKE(&arena, s->relief, p->facilities);
    ACF_TAKE(&arena, s->rescued, p->facilities);
    ACF_TAKE(&arena, s->touched, p->facilities);
    if (arena.failed) return acf_release(&arena), NULL;
    s->arena = arena;
    return s;
}

void acf_search_destroy(acf_search *s) {
    if (s) acf_release(&s->arena);
}

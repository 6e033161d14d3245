/* Orders the nodes so that the frontier stays narrow. */
#include <math.h>
#include <string.h>

#include "plan.h"

/* After the usual starts, it goes on within so many times the states that are allowed. */
enum { USUAL_STARTS = 16, NEAR = 4, MOST_WORK_PER_NODE = 1500 };
enum { UNSEEN, NEXT_TO_FRONTIER, TAKEN };
/* A terminal in the frontier multiplies the states by about the first, and another node by the
 * second. Further starts are not worth it below so many states for each node. */
static const double PER_TERMINAL = 2.7, PER_OTHER = 3.2, FEW_STATES = 10;

/* A wide frontier has still more states, and they leave the cache. */
static const double CROWDING[ACF_MOST_SLOTS + 1] = {1,   1,   1,   1, 1, 1, 1, 1,
                                                    1.3, 1.8, 2.6, 4, 6, 9, 9};

/* Each of a node's edges back, after two, multiplies the ways to take it by about this. */
static const double PER_EDGE_BACK = 1.6;

typedef struct {
    acf_frontier_plan *plan;
    int32_t *order, *degree, *to_come; /* the last counts the neighbours not yet taken */
    int32_t *next, next_count;
    uint8_t *status;
} trial;

/* First by how it changes the frontier's size, and then by the edges that leave the frontier. */
static int32_t growth(trial *t, int32_t v) {
    const acf_frontier_plan *plan = t->plan;
    int32_t nodes = t->to_come[v] > 0;
    for (int32_t at = plan->graph.start[v]; at < plan->graph.start[v + 1]; at++)
        nodes -= t->status[plan->graph.edges[at].to] == TAKEN && t->to_come[plan->graph.edges[at].to] == 1;
    t->plan->work += 4 + 2 * t->degree[v];
    return 256 * nodes + 2 * t->to_come[v] - t->degree[v];
}

/* Of equals, the one that has waited longest. */
static int32_t take_best(trial *t) {
    int32_t best = 0, least = INT32_MAX;
    for (int32_t k = 0; k < t->next_count; k++) {
        const int32_t own = growth(t, t->next[k]);
        if (own < least) least = own, best = k;
    }
    const int32_t v = t->next[best];
    memmove(t->next + best, t->next + best + 1, (size_t)(--t->next_count - best) * sizeof v);
    return v;
}

static double factor(const acf_frontier_plan *plan, int32_t v) {
    return plan->if_out[v] == INFINITY ? PER_TERMINAL : PER_OTHER;
}

/* The states to expect; infinite once they pass `most`, or the slots run out. */
static double try_from(trial *t, int32_t first, double most) {
    const acf_frontier_plan *plan = t->plan;
    const double last_step = plan->work + (double)MOST_WORK_PER_NODE * plan->graph.nodes;
    double states = 1, total = 0;
    memcpy(t->to_come, t->degree, (size_t)plan->graph.nodes * sizeof *t->degree);
    memset(t->status, UNSEEN, (size_t)plan->graph.nodes);
    t->next_count = 0;
    for (int32_t taken = 0, width = 0; taken < plan->graph.nodes; taken++) {
        while (!t->next_count && t->status[first]) first = (first + 1) % plan->graph.nodes;
        const int32_t v = t->order[taken] = t->next_count ? take_best(t) : first;
        const int32_t back = t->degree[v] - t->to_come[v];
        total += states * CROWDING[width] * (back > 2 ? pow(PER_EDGE_BACK, back - 2) : 1);
        if (total > most || width == ACF_MOST_SLOTS) return INFINITY;
        if (plan->work > last_step) return INFINITY;
        t->status[v] = TAKEN;
        if (t->to_come[v]) width++, states *= factor(plan, v);
        for (int32_t at = plan->graph.start[v]; at < plan->graph.start[v + 1]; at++) {
            const int32_t u = plan->graph.edges[at].to;
            if (!--t->to_come[u] && t->status[u] == TAKEN) width--, states /= factor(plan, u);
            if (!t->status[u]) t->status[t->next[t->next_count++] = u] = NEXT_TO_FRONTIER;
        }
    }
    return total;
}

static bool tries_more(const acf_frontier_plan *plan, int32_t starts, double most_states) {
    const double states = plan->expected_states;
    if (starts == 2 * plan->graph.nodes || states <= FEW_STATES * plan->graph.nodes) return false;
    if (starts < USUAL_STARTS) return plan->work < (double)MOST_WORK_PER_NODE * plan->graph.nodes;
    return states <= NEAR * most_states && plan->work < 3 * states;
}

void acf_plan_order(acf_frontier_plan *plan, double most_states, acf_arena *arena) {
    trial t = {.plan = plan};
    const int32_t count = plan->graph.nodes;
    plan->expected_states = count ? INFINITY : 0;
    ACF_TAKE(arena, t.order, plan->graph.nodes);
    ACF_TAKE(arena, t.degree, plan->graph.nodes);
    ACF_TAKE(arena, t.to_come, plan->graph.nodes);
    ACF_TAKE(arena, t.next, plan->graph.nodes);
    if (!ACF_TAKE(arena, t.status, plan->graph.nodes)) return;
    for (int32_t v = 0; v < count; v++) t.degree[v] = plan->graph.start[v + 1] - plan->graph.start[v];
    for (int32_t k = 0; tries_more(plan, k, most_states); k++) {
        /* A sweep ends at a rim, which is a good place to start the next. */
        const bool turns = k % 2 && plan->expected_states < INFINITY;
        const int32_t first = turns ? plan->order[count - 1 - k / 2]
                                    : (int32_t)((uint32_t)k * 2654435761u % (uint32_t)count);
        const double states = try_from(&t, first, plan->expected_states);
        if (states >= plan->expected_states) continue;
        plan->expected_states = states;
        memcpy(plan->order, t.order, (size_t)count * sizeof *t.order);
    }
}

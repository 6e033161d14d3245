#include "maxflow.h"

#include <string.h>

#include "allocate.h"

enum { NONE = -1, RELABEL_WORK = 4 };

typedef struct {
    double excess;
    int32_t label;
    int32_t current;        /* no admissible slot comes before this one */
    int32_t next_active;    /* among the nodes of this label that have excess */
    int32_t next, previous; /* among all nodes of this label */
} node_state;

typedef struct {
    int32_t first, first_active;
} level;

/* Each arc has two slots in the residual graph, mates of each other. */
struct acf_flow {
    int32_t num_nodes, num_slots, goal;
    double negligible;
    int32_t *first_slot, *slot_head, *mate, *slot_of_arc, *queue;
    bool *seen;
    /* The state of a run, and the copy that each run starts from. */
    double *residual, *fresh_residual;
    node_state *nodes, *fresh_nodes;
    level *levels, *fresh_levels;
    int32_t top, fresh_top; /* levels above this are empty, whatever they hold */
    int32_t top_active;
};

acf_flow *acf_flow_new(int32_t max_nodes, int32_t max_arcs, double negligible) {
    acf_flow *flow = calloc(1, sizeof *flow);
    if (!flow) return NULL;
    size_t nodes = (size_t)max_nodes, slots = 2 * (size_t)max_arcs;
    bool failed = max_arcs > INT32_MAX / 2;
    flow->negligible = negligible;
    flow->first_slot = acf_array(nodes + 1, sizeof(int32_t), &failed);
    flow->slot_head = acf_array(slots, sizeof(int32_t), &failed);
    flow->mate = acf_array(slots, sizeof(int32_t), &failed);
    flow->slot_of_arc = acf_array(slots / 2, sizeof(int32_t), &failed);
    flow->queue = acf_array(nodes, sizeof(int32_t), &failed);
    flow->seen = acf_array(nodes, sizeof(bool), &failed);
    flow->residual = acf_array(slots, sizeof(double), &failed);
    flow->fresh_residual = acf_array(slots, sizeof(double), &failed);
    flow->nodes = acf_array(nodes, sizeof(node_state), &failed);
    flow->fresh_nodes = acf_array(nodes, sizeof(node_state), &failed);
    flow->levels = acf_array(nodes, sizeof(level), &failed);
    flow->fresh_levels = acf_array(nodes, sizeof(level), &failed);
    if (!failed) return flow;
    acf_flow_free(flow);
    return NULL;
}

void acf_flow_free(acf_flow *flow) {
    if (!flow) return;
    free(flow->first_slot);
    free(flow->slot_head);
    free(flow->mate);
    free(flow->slot_of_arc);
    free(flow->queue);
    free(flow->seen);
    free(flow->residual);
    free(flow->fresh_residual);
    free(flow->nodes);
    free(flow->fresh_nodes);
    free(flow->levels);
    free(flow->fresh_levels);
    free(flow);
}

static inline void join_level(acf_flow *flow, int32_t node, int32_t label) {
    while (flow->top < label) flow->levels[++flow->top] = (level){NONE, NONE};
    node_state *state = &flow->nodes[node];
    state->label = label;
    state->previous = NONE;
    state->next = flow->levels[label].first;
    if (state->next != NONE) flow->nodes[state->next].previous = node;
    flow->levels[label].first = node;
}

static inline void leave_level(acf_flow *flow, int32_t node) {
    const node_state *state = &flow->nodes[node];
    if (state->next != NONE) flow->nodes[state->next].previous = state->previous;
    if (state->previous != NONE)
        flow->nodes[state->previous].next = state->next;
    else
        flow->levels[state->label].first = state->next;
}

static inline void activate(acf_flow *flow, int32_t node) {
    node_state *state = &flow->nodes[node];
    state->next_active = flow->levels[state->label].first_active;
    flow->levels[state->label].first_active = node;
    if (state->label > flow->top_active) flow->top_active = state->label;
}

static inline void add_excess(acf_flow *flow, int32_t node, double amount) {
    node_state *state = &flow->nodes[node];
    bool was_idle = state->excess <= flow->negligible;
    state->excess += amount;
    if (was_idle && state->excess > flow->negligible && state->label < flow->num_nodes)
        activate(flow, node);
}

/* Sets each label to the residual distance to the goal. */
static void relabel_globally(acf_flow *flow) {
    const int32_t cut_off = flow->num_nodes;
    for (int32_t node = 0; node < flow->num_nodes; node++) {
        flow->nodes[node].label = cut_off;
        flow->nodes[node].current = flow->first_slot[node];
    }
    flow->top = NONE;
    flow->top_active = 0;
    join_level(flow, flow->goal, 0);
    int32_t size = 0;
    flow->queue[size++] = flow->goal;
    for (int32_t done = 0; done < size; done++) {
        int32_t node = flow->queue[done], label = flow->nodes[node].label + 1;
        for (int32_t slot = flow->first_slot[node]; slot < flow->first_slot[node + 1]; slot++) {
            int32_t other = flow->slot_head[slot];
            if (flow->nodes[other].label != cut_off ||
                flow->residual[flow->mate[slot]] <= flow->negligible)
                continue;
            join_level(flow, other, label);
            if (flow->nodes[other].excess > flow->negligible) activate(flow, other);
            flow->queue[size++] = other;
        }
    }
}

void acf_flow_load(acf_flow *flow, int32_t num_nodes, int32_t num_arcs, const int32_t *tail,
                   const int32_t *head, const double *capacity, int32_t goal) {
    flow->num_nodes = num_nodes;
    flow->num_slots = 2 * num_arcs;
    flow->goal = goal;
    int32_t *first = flow->first_slot;
    memset(first, 0, ((size_t)num_nodes + 1) * sizeof *first);
    for (int32_t arc = 0; arc < num_arcs; arc++) {
        first[tail[arc]]++;
        first[head[arc]]++;
    }
    for (int32_t node = 0; node < num_nodes; node++) first[node + 1] += first[node];
    /* Filled from the back, so that a node's own arcs come before the reversed ones. */
    for (int32_t arc = 0; arc < num_arcs; arc++) flow->slot_of_arc[arc] = --first[head[arc]];
    for (int32_t arc = 0; arc < num_arcs; arc++) {
        int32_t forward = --first[tail[arc]], backward = flow->slot_of_arc[arc];
        flow->slot_of_arc[arc] = forward;
        flow->slot_head[forward] = head[arc];
        flow->slot_head[backward] = tail[arc];
        flow->mate[forward] = backward;
        flow->mate[backward] = forward;
        flow->residual[forward] = capacity[arc];
        flow->residual[backward] = 0;
    }
    memset(flow->nodes, 0, (size_t)num_nodes * sizeof(node_state));
    relabel_globally(flow);
    flow->fresh_top = flow->top;
    memcpy(flow->fresh_residual, flow->residual, (size_t)flow->num_slots * sizeof(double));
    memcpy(flow->fresh_nodes, flow->nodes, (size_t)num_nodes * sizeof(node_state));
    memcpy(flow->fresh_levels, flow->levels, ((size_t)flow->top + 1) * sizeof(level));
}

static void reset(acf_flow *flow) {
    flow->top = flow->fresh_top;
    flow->top_active = 0;
    memcpy(flow->residual, flow->fresh_residual, (size_t)flow->num_slots * sizeof(double));
    memcpy(flow->nodes, flow->fresh_nodes, (size_t)flow->num_nodes * sizeof(node_state));
    memcpy(flow->levels, flow->fresh_levels, ((size_t)flow->top + 1) * sizeof(level));
}

/* No path to the goal skips a level, so all nodes from this one up are cut off. */
static void close_gap(acf_flow *flow, int32_t gap) {
    for (int32_t label = gap; label <= flow->top; label++)
        for (int32_t node = flow->levels[label].first; node != NONE; node = flow->nodes[node].next)
            flow->nodes[node].label = flow->num_nodes;
    flow->top = gap - 1;
    if (flow->top_active > flow->top) flow->top_active = flow->top;
}

static void relabel(acf_flow *flow, int32_t node) {
    node_state *state = &flow->nodes[node];
    if (state->next == NONE && state->previous == NONE) {
        close_gap(flow, state->label);
        return;
    }
    leave_level(flow, node);
    int32_t lowest = flow->num_nodes;
    for (int32_t slot = flow->first_slot[node]; slot < flow->first_slot[node + 1]; slot++) {
        int32_t label = flow->nodes[flow->slot_head[slot]].label + 1;
        if (label < lowest && flow->residual[slot] > flow->negligible &&
            flow->slot_head[slot] != node) {
            lowest = label;
            state->current = slot;
        }
    }
    state->label = lowest;
    if (lowest < flow->num_nodes) join_level(flow, node, lowest);
}

/* Pushes until the node has no excess or is cut off. Returns the work spent on relabelling. */
static int64_t discharge(acf_flow *flow, int32_t node) {
    node_state *state = &flow->nodes[node];
    const int32_t end = flow->first_slot[node + 1];
    int64_t work = 0;
    while (state->label < flow->num_nodes) {
        for (int32_t slot = state->current; slot < end; slot++) {
            double room = flow->residual[slot];
            int32_t other = flow->slot_head[slot];
            if (room <= flow->negligible || flow->nodes[other].label != state->label - 1) continue;
            double amount = room < state->excess ? room : state->excess;
            flow->residual[slot] = room - amount;
            flow->residual[flow->mate[slot]] += amount;
            state->excess -= amount;
            add_excess(flow, other, amount);
            if (state->excess <= flow->negligible) {
                state->current = slot;
                return work;
            }
        }
        relabel(flow, node);
        work += RELABEL_WORK + end - flow->first_slot[node];
    }
    return work;
}

double acf_flow_run(acf_flow *flow, int32_t num_supplies, const int32_t *node,
                    const double *supply, double enough) {
    reset(flow);
    for (int32_t k = 0; k < num_supplies; k++) add_excess(flow, node[k], supply[k]);
    const double *arrived = &flow->nodes[flow->goal].excess;
    const int64_t patience = (int64_t)flow->num_nodes + flow->num_slots;
    int64_t work = 0;
    /* Level 0 holds the goal alone, which keeps what it gets. */
    while (flow->top_active > 0 && *arrived < enough) {
        level *highest = &flow->levels[flow->top_active];
        int32_t active = highest->first_active;
        if (active == NONE) {
            flow->top_active--;
            continue;
        }
        highest->first_active = flow->nodes[active].next_active;
        work += discharge(flow, active);
        if (work > patience) {
            relabel_globally(flow);
            work = 0;
        }
    }
    return *arrived;
}

double acf_flow_on_arc(const acf_flow *flow, int32_t arc) {
    return flow->residual[flow->mate[flow->slot_of_arc[arc]]];
}

int32_t acf_flow_smallest_side(acf_flow *flow, int32_t *side) {
    int32_t size = 0;
    for (int32_t node = 0; node < flow->num_nodes; node++) {
        flow->seen[node] = node != flow->goal && flow->nodes[node].excess > flow->negligible;
        if (flow->seen[node]) side[size++] = node;
    }
    for (int32_t done = 0; done < size; done++) {
        int32_t node = side[done];
        for (int32_t slot = flow->first_slot[node]; slot < flow->first_slot[node + 1]; slot++) {
            int32_t other = flow->slot_head[slot];
            if (flow->seen[other] || flow->residual[slot] <= flow->negligible) continue;
            flow->seen[other] = true;
            side[size++] = other;
        }
    }
    return size;
}

int32_t acf_flow_largest_side(acf_flow *flow, int32_t *side) {
    relabel_globally(flow);
    int32_t size = 0;
    for (int32_t node = 0; node < flow->num_nodes; node++)
        if (flow->nodes[node].label == flow->num_nodes) side[size++] = node;
    return size;
}

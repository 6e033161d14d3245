#include "maxflow.h"

#include <assert.h>
#include <string.h>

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

/* A node on a search's path, which was offered `sent + left` and is trying `slot`. */
typedef struct {
    int32_t node, slot;
    double sent, left;
} path_step;

/* Each arc has two slots in the residual graph, mates of each other. */
struct acf_flow {
    int32_t max_nodes, max_arcs;
    int32_t num_nodes, num_slots, goal;
    double negligible;
    int32_t *first_slot, *first_reversed, *slot_head, *mate, *slot_of_arc, *queue;
    double *capacity, *residual; /* by slot: before a run, and within it */
    node_state *nodes;
    /* The searches. */
    path_step *path;
    bool *seen;
    bool seen_is_smallest_side;
    int32_t search_passes;
    int64_t search_work_left;
    /* Push-relabel. */
    level *levels;
    int32_t top; /* levels above this are empty, whatever they hold */
    int32_t top_active;
};

acf_flow *acf_flow_take(acf_arena *arena, int32_t max_nodes, int32_t max_arcs, double negligible) {
    if (max_arcs > INT32_MAX / 2) arena->failed = true;
    acf_flow *flow;
    if (!ACF_TAKE(arena, flow, 1)) return NULL;
    const size_t nodes = (size_t)max_nodes, slots = 2 * (size_t)max_arcs;
    *flow = (acf_flow){.max_nodes = max_nodes, .max_arcs = max_arcs, .negligible = negligible};
    ACF_TAKE_UNINITIALISED(arena, flow->first_slot, nodes + 1);
    ACF_TAKE_UNINITIALISED(arena, flow->first_reversed, nodes);
    ACF_TAKE_UNINITIALISED(arena, flow->slot_head, slots);
    ACF_TAKE_UNINITIALISED(arena, flow->mate, slots);
    ACF_TAKE_UNINITIALISED(arena, flow->slot_of_arc, max_arcs);
    ACF_TAKE_UNINITIALISED(arena, flow->queue, nodes);
    ACF_TAKE_UNINITIALISED(arena, flow->seen, nodes);
    ACF_TAKE_UNINITIALISED(arena, flow->residual, slots);
    ACF_TAKE_UNINITIALISED(arena, flow->capacity, slots);
    ACF_TAKE_UNINITIALISED(arena, flow->nodes, nodes);
    ACF_TAKE_UNINITIALISED(arena, flow->path, nodes);
    ACF_TAKE_UNINITIALISED(arena, flow->levels, nodes);
    return arena->failed ? NULL : flow;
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

/* Gives each arc its slot at the tail, by a breadth-first search from the goal, so that a node's
 * arcs come in the order of their heads' distances. A reversed slot holds its arc in `mate`. */
static void place_arcs(acf_flow *flow, const double *capacity) {
    memset(flow->seen, 0, (size_t)flow->num_nodes);
    flow->seen[flow->queue[0] = flow->goal] = true;
    for (int32_t done = 0, size = 1, unreached = 0; done < flow->num_nodes; done++) {
        if (done == size) {
            while (flow->seen[unreached]) unreached++;
            flow->seen[flow->queue[size++] = unreached] = true;
        }
        const int32_t head = flow->queue[done], end = flow->first_slot[head + 1];
        for (int32_t backward = flow->first_reversed[head]; backward < end; backward++) {
            const int32_t arc = flow->mate[backward], tail = flow->slot_head[backward];
            const int32_t forward = flow->slot_of_arc[arc] = flow->nodes[tail].current++;
            flow->slot_head[forward] = head;
            flow->mate[forward] = backward;
            flow->mate[backward] = forward;
            flow->capacity[forward] = capacity[arc];
            flow->capacity[backward] = 0;
            if (!flow->seen[tail]) flow->seen[flow->queue[size++] = tail] = true;
        }
    }
}

void acf_flow_load(acf_flow *flow, int32_t num_nodes, int32_t num_arcs, const int32_t *tail,
                   const int32_t *head, const double *capacity, int32_t goal,
                   int32_t search_passes) {
    assert(num_nodes <= flow->max_nodes && num_arcs <= flow->max_arcs);
    assert(0 <= goal && goal < num_nodes);
    flow->num_nodes = num_nodes;
    flow->num_slots = 2 * num_arcs;
    flow->goal = goal;
    flow->search_passes = search_passes;
    int32_t *first = flow->first_slot;
    memset(first, 0, ((size_t)num_nodes + 1) * sizeof *first);
    for (int32_t arc = 0; arc < num_arcs; arc++) {
        assert(0 <= tail[arc] && tail[arc] < num_nodes && 0 <= head[arc] && head[arc] < num_nodes);
        assert(capacity[arc] >= 0);
        first[tail[arc] + 1]++;
        first[head[arc] + 1]++;
    }
    /* A node's own arcs fill its slots from the front, and the reversed ones from the back. */
    for (int32_t node = 0; node < num_nodes; node++) {
        first[node + 1] += first[node];
        flow->nodes[node].current = first[node];
        flow->first_reversed[node] = first[node + 1];
    }
    for (int32_t arc = 0; arc < num_arcs; arc++) {
        const int32_t backward = --flow->first_reversed[head[arc]];
        flow->slot_head[backward] = tail[arc];
        flow->mate[backward] = arc;
    }
    place_arcs(flow, capacity);
}

/* Sends up to `amount` from `source` to the goal, depth first and along any number of paths, and
 * returns how much. A node that could not pass on all it was offered stays seen, and is skipped. */
static double search(acf_flow *flow, int32_t source, double amount) {
    const int32_t *first = flow->first_slot, *head = flow->slot_head, goal = flow->goal;
    const double negligible = flow->negligible;
    double *residual = flow->residual;
    bool *seen = flow->seen;
    path_step *behind = flow->path, at = {source, first[source], 0, amount};
    int64_t work_left = flow->search_work_left;
    seen[source] = true;
    for (;;) {
        const int32_t end = first[at.node + 1];
        if (at.left <= negligible || work_left <= 0) at.slot = end;
        while (at.slot < end && ((residual[at.slot] <= negligible) | seen[head[at.slot]]))
            at.slot++;
        double sent;
        if (at.slot < end) {
            const int32_t next = head[at.slot];
            sent = residual[at.slot] < at.left ? residual[at.slot] : at.left;
            if (next != goal) {
                assert(behind - flow->path < flow->num_nodes);
                *behind++ = at;
                at = (path_step){next, first[next], 0, sent};
                seen[next] = true;
                work_left -= first[next + 1] - first[next];
                continue;
            }
        } else {
            seen[at.node] = at.left > negligible;
            sent = at.sent;
            if (behind == flow->path) break;
            at = *--behind;
            /* The sum of the parts may round to more than was offered. */
            sent = sent < residual[at.slot] ? sent : residual[at.slot];
        }
        residual[at.slot] -= sent;
        residual[flow->mate[at.slot++]] += sent;
        at.sent += sent;
        at.left -= sent;
    }
    flow->search_work_left = work_left - 1 - (first[source + 1] - first[source]);
    return at.sent < amount ? at.sent : amount;
}

/* Returns whether the run is over: enough has arrived, or no more can. */
static bool augment(acf_flow *flow, int32_t num_supplies, const int32_t *node, double enough) {
    double *arrived = &flow->nodes[flow->goal].excess;
    flow->search_work_left = flow->search_passes * ((int64_t)flow->num_nodes + flow->num_slots);
    while (*arrived < enough) {
        memset(flow->seen, 0, (size_t)flow->num_nodes);
        /* Setting 64 flags takes about as long as looking at a slot. */
        flow->search_work_left -= num_supplies + flow->num_nodes / 64;
        bool has_sent = false;
        for (int32_t k = 0; k < num_supplies; k++) {
            double *excess = &flow->nodes[node[k]].excess;
            if (node[k] == flow->goal || *excess <= flow->negligible || flow->seen[node[k]])
                continue;
            const double sent = search(flow, node[k], *excess);
            *excess -= sent;
            *arrived += sent;
            has_sent |= sent > 0;
        }
        if (flow->search_work_left <= 0) return *arrived >= enough;
        /* Searches that changed nothing have seen all that the excess can reach. */
        if (!has_sent) return flow->seen_is_smallest_side = true;
    }
    return true;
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
    assert(lowest > state->label);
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

static void push_and_relabel(acf_flow *flow, double enough) {
    relabel_globally(flow);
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
        assert(flow->nodes[active].label == flow->top_active);
        highest->first_active = flow->nodes[active].next_active;
        work += discharge(flow, active);
        if (work > patience) {
            relabel_globally(flow);
            work = 0;
        }
    }
}

double acf_flow_run(acf_flow *flow, int32_t num_supplies, const int32_t *node,
                    const double *supply, double enough) {
    memcpy(flow->residual, flow->capacity, (size_t)flow->num_slots * sizeof *flow->residual);
    for (int32_t other = 0; other < flow->num_nodes; other++) flow->nodes[other].excess = 0;
    for (int32_t k = 0; k < num_supplies; k++) {
        assert(0 <= node[k] && node[k] < flow->num_nodes && supply[k] >= 0);
        flow->nodes[node[k]].excess += supply[k];
    }
    flow->seen_is_smallest_side = false;
    if (!flow->search_passes || !augment(flow, num_supplies, node, enough))
        push_and_relabel(flow, enough);
    return flow->nodes[flow->goal].excess;
}

double acf_flow_on_arc(const acf_flow *flow, int32_t arc) {
    assert(0 <= arc && 2 * arc < flow->num_slots);
    return flow->residual[flow->mate[flow->slot_of_arc[arc]]];
}

int32_t acf_flow_smallest_side(acf_flow *flow, int32_t *side) {
    int32_t size = 0;
    if (flow->seen_is_smallest_side) {
        for (int32_t node = 0; node < flow->num_nodes; node++) {
            side[size] = node;
            size += flow->seen[node];
        }
        return size;
    }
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
    assert(!flow->seen[flow->goal]);
    return size;
}

int32_t acf_flow_largest_side(acf_flow *flow, int32_t *side) {
    relabel_globally(flow);
    int32_t size = 0;
    for (int32_t node = 0; node < flow->num_nodes; node++)
        if (flow->nodes[node].label == flow->num_nodes) side[size++] = node;
    return size;
}

#include "support.h"

#include <assert.h>
#include <string.h>

/* Added to each capacity, so that of two equal cuts the one with fewer arcs is smaller. */
#define CREEP 1e-6
/* The support needs few augmenting paths. With creep each arc of a cut needs one of its own, and
 * push-relabel alone is faster. */
enum { SEARCH_PASSES = 16, SEARCH_PASSES_WITH_CREEP = 0 };

struct acf_support {
    const acf_problem *p;
    const double *x;
    acf_flow *plain, *with_creep; /* the arcs with x > 0, and all arcs with CREEP added */
    acf_flow *fell_short;         /* the one that holds the last minimum cut, or NULL */
    bool creep_is_loaded;
    int32_t size, *number_of_node, *node_of_number;
    int32_t *used_arc, *tail, *head, *supply_number;
    double *capacity;
};

int32_t acf_list_positive(const double *values, int32_t size, int32_t *list) {
    /* Nearly all are exactly 0, so they are skipped by the block. */
    enum { BLOCK = 16 };
    int32_t count = 0;
    for (int32_t begin = 0, end; begin < size; begin = end) {
        end = size - begin < BLOCK ? size : begin + BLOCK;
        if (end - begin == BLOCK) {
            uint64_t any = 0, bits;
            for (int32_t k = 0; k < BLOCK; k++) {
                memcpy(&bits, values + begin + k, sizeof bits);
                any |= bits;
            }
            if (any << 1 == 0) continue; /* the shift drops the sign of -0 */
        }
        for (int32_t k = begin; k < end; k++) {
            list[count] = k;
            count += values[k] > ACF_NEGLIGIBLE;
        }
    }
    return count;
}

acf_support *acf_support_take(acf_arena *arena, const acf_problem *p) {
    acf_support *self;
    if (!ACF_TAKE(arena, self, 1)) return NULL;
    self->p = p;
    self->plain = acf_flow_take(arena, p->nodes, p->arcs, ACF_NEGLIGIBLE);
    self->with_creep = acf_flow_take(arena, p->nodes, p->arcs, ACF_NEGLIGIBLE);
    ACF_TAKE_UNINITIALISED(arena, self->number_of_node, p->nodes);
    ACF_TAKE_UNINITIALISED(arena, self->node_of_number, p->nodes);
    ACF_TAKE_UNINITIALISED(arena, self->used_arc, p->arcs);
    ACF_TAKE_UNINITIALISED(arena, self->tail, p->arcs);
    ACF_TAKE_UNINITIALISED(arena, self->head, p->arcs);
    ACF_TAKE_UNINITIALISED(arena, self->capacity, p->arcs);
    ACF_TAKE_UNINITIALISED(arena, self->supply_number, (size_t)p->facilities + 1);
    return arena->failed ? NULL : self;
}

static int32_t number(acf_support *self, int32_t node) {
    if (self->number_of_node[node] < 0) {
        self->node_of_number[self->size] = node;
        self->number_of_node[node] = self->size++;
    }
    return self->number_of_node[node];
}

void acf_support_load(acf_support *self, const double *x, int32_t num_supplied,
                      const int32_t *supplied) {
    const acf_problem *p = self->p;
    memset(self->number_of_node, -1, (size_t)p->nodes * sizeof *self->number_of_node);
    self->x = x;
    self->size = 0;
    self->creep_is_loaded = false;
    self->fell_short = NULL;
    number(self, 0);
    const int32_t count = acf_list_positive(x, p->arcs, self->used_arc);
    for (int32_t k = 0; k < count; k++) {
        const int32_t arc = self->used_arc[k];
        self->tail[k] = number(self, p->head[arc]);
        self->head[k] = number(self, p->tail[arc]);
        self->capacity[k] = x[arc];
    }
    /* A node may have a supply and no arc. */
    for (int32_t k = 0; k < num_supplied; k++) number(self, supplied[k]);
    acf_flow_load(self->plain, self->size, count, self->tail, self->head, self->capacity, 0,
                  SEARCH_PASSES);
}

static void load_with_creep(acf_support *self) {
    const acf_problem *p = self->p;
    for (int32_t arc = 0; arc < p->arcs; arc++)
        self->capacity[arc] = (self->x[arc] > 0 ? self->x[arc] : 0) + CREEP;
    acf_flow_load(self->with_creep, p->nodes, p->arcs, p->head, p->tail, self->capacity, 0,
                  SEARCH_PASSES_WITH_CREEP);
    self->creep_is_loaded = true;
}

bool acf_support_falls_short(acf_support *self, acf_supplies supplies, double enough,
                             bool fewest_arcs, int32_t *max_flows) {
    assert(supplies.count == 1 || supplies.count <= self->p->facilities);
    for (int32_t k = 0; k < supplies.count; k++)
        self->supply_number[k] = self->number_of_node[supplies.node[k]];
    self->fell_short = NULL;
    ++*max_flows;
    if (acf_flow_run(self->plain, supplies.count, self->supply_number, supplies.amount, enough) >=
        enough)
        return false;
    self->fell_short = self->plain;
    if (!fewest_arcs) return true;
    if (!self->creep_is_loaded) load_with_creep(self);
    ++*max_flows;
    /* The creep may hide a small violation. Then the plain cut stands. */
    if (acf_flow_run(self->with_creep, supplies.count, supplies.node, supplies.amount, enough) <
        enough)
        self->fell_short = self->with_creep;
    return true;
}

int32_t acf_support_side(acf_support *self, bool largest, int32_t *side) {
    acf_flow *flow = self->fell_short;
    assert(flow);
    int32_t size = largest ? acf_flow_largest_side(flow, side) : acf_flow_smallest_side(flow, side);
    if (flow == self->with_creep) return size;
    for (int32_t k = 0; k < size; k++) side[k] = self->node_of_number[side[k]];
    for (int32_t node = 1; node < self->p->nodes && largest; node++)
        if (self->number_of_node[node] < 0) side[size++] = node;
    return size;
}

/* Dominators, by Lengauer and Tarjan's algorithm (1979) with path compression alone. */
#include <assert.h>
#include <string.h>

#include "reduce_rules.h"

/* All but `number` are by a node's number in a depth-first search, and hold such numbers. */
typedef struct {
    int32_t *number, *node, *parent;
    int32_t *semidominator, *ancestor, *label, *dominator;
    int32_t *first_waiting, *next_waiting, *stack;
} search;

static void number_nodes(const acf_draft *d, search *s) {
    int32_t *next_arc = s->label, count = 1;
    for (int32_t at = 0; at >= 0;) {
        const int32_t v = s->node[at], end = d->out_start[v + 1];
        int32_t arc = d->out_start[v] + next_arc[at];
        while (arc < end && s->number[d->p.head[arc]]) arc++;
        next_arc[at] = arc - d->out_start[v];
        if (arc == end) {
            at = at ? s->parent[at] : -1;
        } else {
            s->parent[count] = at;
            s->number[s->node[count] = d->p.head[arc]] = at = count;
            count++;
        }
    }
    assert(count == d->p.nodes);
}

/* The node of least semidominator on the way up from v, among those numbered `linked` or more. */
static int32_t least_on_path(search *s, int32_t v, int32_t linked) {
    int32_t size = 0;
    for (int32_t u = v; s->ancestor[u] >= linked; u = s->ancestor[u]) s->stack[size++] = u;
    while (size--) {
        const int32_t u = s->stack[size], above = s->ancestor[u];
        if (s->semidominator[s->label[above]] < s->semidominator[s->label[u]])
            s->label[u] = s->label[above];
        s->ancestor[u] = s->ancestor[above];
    }
    return s->label[v];
}

static void find_immediate_dominators(const acf_draft *d, search *s) {
    for (int32_t w = 0; w < d->p.nodes; w++) {
        s->semidominator[w] = s->label[w] = w;
        s->ancestor[w] = s->parent[w];
    }
    for (int32_t w = d->p.nodes - 1; w > 0; w--) {
        const int32_t v = s->node[w], parent = s->parent[w];
        for (int32_t at = d->in_start[v]; at < d->in_start[v + 1]; at++) {
            const int32_t from = s->number[d->p.tail[d->in_arc[at]]];
            const bool is_far = s->ancestor[from] > w;
            const int32_t u = is_far ? least_on_path(s, from, w + 1) : s->label[from];
            if (s->semidominator[u] < s->semidominator[w])
                s->semidominator[w] = s->semidominator[u];
        }
        s->next_waiting[w] = s->first_waiting[s->semidominator[w]];
        s->first_waiting[s->semidominator[w]] = w;
        for (int32_t u = s->first_waiting[parent]; u; u = s->next_waiting[u]) {
            const int32_t least = least_on_path(s, u, w);
            s->dominator[u] = s->semidominator[least] < s->semidominator[u] ? least : parent;
        }
        s->first_waiting[parent] = 0;
    }
    for (int32_t w = 1; w < d->p.nodes; w++)
        if (s->dominator[w] != s->semidominator[w]) s->dominator[w] = s->dominator[s->dominator[w]];
}

/* Numbers the dominator tree so that each subtree is an interval. */
static void store_tree(acf_draft *d, const search *s) {
    int32_t *size = s->label, *next_start = s->ancestor;
    for (int32_t w = 0; w < d->p.nodes; w++) size[w] = 1;
    for (int32_t w = d->p.nodes - 1; w > 0; w--) size[s->dominator[w]] += size[w];
    next_start[0] = 0;
    for (int32_t w = 0; w < d->p.nodes; w++) {
        const int32_t v = s->node[w], start = next_start[s->dominator[w]];
        d->dominator[v] = s->node[s->dominator[w]];
        d->subtree[v] = (acf_interval){start, start + size[w]};
        next_start[s->dominator[w]] += size[w];
        next_start[w] = start + 1;
    }
}

/* A node is mandatory if it lies on every path to every facility of some customer. */
static void flag_mandatory(acf_draft *d) {
    const acf_problem *p = &d->p;
    for (int32_t j = 0; j < p->customers; j++) {
        int32_t k = p->customer_start[j], v = p->facility_node[p->assignment_facility[k]];
        while (++k < p->customer_start[j + 1] && !d->mandatory[v]) {
            const int32_t other = p->facility_node[p->assignment_facility[k]];
            while (!d->mandatory[v] && !acf_dominates(d, v, other)) v = d->dominator[v];
        }
        for (; !d->mandatory[v]; v = d->dominator[v]) d->mandatory[v] = 1;
    }
}

void acf_find_dominators(acf_draft *d) {
    assert(acf_core_is_tidy(d) && acf_rows_are_tidy(d));
    if (d->has_dominators) return;
    d->has_dominators = true;
    const size_t nodes = (size_t)d->p.nodes;
    search s;
    int32_t **arrays[] = {&s.number, &s.node,      &s.parent,        &s.semidominator, &s.ancestor,
                          &s.label,  &s.dominator, &s.first_waiting, &s.next_waiting,  &s.stack};
    _Static_assert(sizeof arrays / sizeof *arrays == ACF_DOMINATOR_ARRAYS, "room for each");
    memset(d->dominator_scratch, 0, ACF_DOMINATOR_ARRAYS * nodes * sizeof(int32_t));
    for (size_t k = 0; k < ACF_DOMINATOR_ARRAYS; k++) *arrays[k] = d->dominator_scratch + k * nodes;
    number_nodes(d, &s);
    find_immediate_dominators(d, &s);
    store_tree(d, &s);
    memset(d->mandatory, 0, nodes);
    d->mandatory[0] = 1;
    flag_mandatory(d);
}

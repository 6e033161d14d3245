/* Keeps the tree and the transport in step. */
#include "plan.h"

enum { NEAREST_SITES = 4 }; /* that are queued for a customer who has moved */

static int32_t *facilities_at(acf_plan *s, int32_t i) {
    return &s->tree.nodes[s->graph->p.facility_node[i]].facilities;
}

void acf_plan_open(acf_plan *s, int32_t i, double price) {
    const int32_t sibling = open_sibling(s, i);
    acf_transport_open(&s->transport, i, price);
    if (sibling >= 0)
        acf_transport_close(&s->transport, sibling);
    else
        ++*facilities_at(s, i);
}

void acf_plan_close(acf_plan *s, int32_t i) {
    acf_transport_close(&s->transport, i);
    --*facilities_at(s, i);
    acf_tree_prune(&s->tree, s->graph->p.facility_node[i]);
    acf_tree_keep(&s->tree);
}

bool acf_plan_close_branch(acf_plan *s, int32_t top, int32_t most, bool as_kick) {
    acf_trail *branch = &s->some_facilities;
    const acf_tree_node *nodes = s->tree.nodes;
    for (int32_t v = top; branch->size <= most; s->tree.work += 2) {
        for (int32_t site = s->first_site[v]; site >= 0 && nodes[v].facilities;
             site = s->next_site[site])
            if (open_sibling(s, site) >= 0) acf_trail_add(branch, open_sibling(s, site));
        if (nodes[v].first_child >= 0) {
            v = nodes[v].first_child;
            continue;
        }
        while (v != top && nodes[v].next_sibling < 0) v = s->graph->p.tail[nodes[v].parent_arc];
        if (v == top) break;
        v = nodes[v].next_sibling;
    }
    bool may_close = branch->size && branch->size <= most;
    for (int32_t k = 0; k < branch->size; k++) may_close &= !is_tabu(s, branch->items[k]);
    for (int32_t k = 0; k < branch->size && may_close; k++) {
        acf_transport_close(&s->transport, branch->items[k]);
        --*facilities_at(s, branch->items[k]);
        if (as_kick) set_tabu(s, branch->items[k]);
        acf_tree_prune(&s->tree, s->graph->p.facility_node[branch->items[k]]);
    }
    acf_trail_clear(branch);
    return may_close;
}

void acf_plan_undo(acf_plan *s, acf_mark mark) {
    const acf_change *log = s->transport.log.items;
    for (size_t k = mark.changes; k < s->transport.log.count; k++)
        if (log[k].kind == ACF_OPENING) *facilities_at(s, log[k].item) += log[k].before ? 1 : -1;
    acf_transport_undo(&s->transport, mark);
    acf_trail_clear(&s->transport.split);
}

void acf_plan_note_changes(acf_plan *s, acf_mark mark) {
    const acf_problem *p = &s->graph->p;
    acf_transport *t = &s->transport;
    const acf_change *log = t->log.items;
    s->version++;
    for (size_t k = mark.changes; k < t->log.count; k++) {
        if (log[k].kind == ACF_OPENING) enqueue(s, log[k].item);
        if (log[k].kind != ACF_AMOUNT) continue;
        const int32_t j = customer_of(t, log[k].item);
        if (!acf_trail_add(&s->some_customers, j)) continue;
        if (t->options[log[k].item].amount == log[k].before) continue;
        for (int32_t o = t->clients[j].first_option; o >= 0; o = t->options[o].next)
            enqueue(s, t->options[o].facility);
        int32_t left = NEAREST_SITES, last = -1;
        for (int32_t at = p->customer_start[j]; at < p->customer_start[j + 1] && left; at++) {
            const int32_t site = p->site[p->assignment_facility[at]];
            left -= site != last;
            enqueue(s, last = site);
            t->work++;
        }
    }
    acf_trail_clear(&s->some_customers);
}

double acf_plan_cost(const acf_plan *s) {
    return acf_transport_cost(&s->transport) + acf_tree_sum(&s->tree);
}

void acf_plan_rescale(acf_plan *s) {
    s->transport.value = acf_transport_cost(&s->transport);
    s->tree.cost = acf_tree_sum(&s->tree);
    s->scale = plan_value(s);
    s->margin = 1e-10 * s->scale;
}

void acf_plan_links(const acf_plan *s, uint8_t *links) {
    const acf_graph *g = s->graph;
    for (int32_t i = 0; i < g->p.facilities; i++) {
        if (!(links[i] = is_open(s, i))) continue;
        for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++)
            links[g->links + g->offers[o].assignment] = s->transport.options[o].amount > 0;
    }
    for (int32_t v = 0; v < g->p.nodes; v++)
        if (s->tree.nodes[v].parent_arc >= 0)
            links[g->p.facilities + s->tree.nodes[v].parent_arc] = 1;
}

bool acf_plan_is_consistent(const acf_plan *s) {
    const acf_problem *p = &s->graph->p;
    const acf_transport *t = &s->transport;
    for (int32_t j = 0; j < p->customers && !t->may_split; j++) {
        int32_t whole = 0;
        for (int32_t o = t->clients[j].first_option; o >= 0; o = t->options[o].next) {
            if (t->options[o].amount == 0) continue;
            if (t->options[o].amount != whole_amount(&t->clients[j])) return false;
            whole++;
        }
        if (whole != 1) return false;
    }
    int32_t uncounted = 0;
    for (int32_t i = 0; i < p->facilities; i++) {
        const acf_depot *d = &t->depots[i];
        if (d->load > d->capacity || (d->price > 0 && d->load < d->capacity)) return false;
        if (!d->open) continue;
        if (open_sibling(s, i) != i || !s->tree.nodes[p->facility_node[i]].facilities) return false;
        uncounted++;
    }
    for (int32_t v = 0; v < p->nodes; v++) uncounted -= s->tree.nodes[v].facilities;
    return !uncounted && acf_tree_is_sound(&s->tree);
}

static void index_sites(acf_plan *s) {
    const acf_problem *p = &s->graph->p;
    for (int32_t v = 0; v < p->nodes; v++) s->first_site[v] = -1;
    for (int32_t i = 0; i < p->facilities; i++) {
        if (p->site[i] != i) continue;
        s->next_site[i] = s->first_site[p->facility_node[i]];
        s->first_site[p->facility_node[i]] = i;
    }
}

static int32_t find_overflow(const acf_graph *g) {
    int32_t overflow = -1, most = g->p.customers / 2;
    for (int32_t i = 0; i < g->p.facilities; i++) {
        const int32_t offers = g->offer_start[i + 1] - g->offer_start[i];
        if (offers > most && is_free(&g->p, i) && acf_is_limited(&g->p, i) &&
            !acf_has_siblings(&g->p, i))
            overflow = i, most = offers;
    }
    return overflow;
}

acf_plan *acf_plan_create(const acf_graph *g, uint64_t seed) {
    const acf_problem *p = &g->p;
    acf_arena arena = {0};
    acf_plan *s;
    if (!ACF_TAKE(&arena, s, 1)) return NULL;
    s->graph = g;
    s->transport.random = seed;
    acf_trail_init(&s->tabu, p->facilities, &arena);
    acf_tree_init(&s->tree, g, &arena);
    acf_transport_init(&s->transport, g, &arena);
    ACF_TAKE(&arena, s->usable, p->facilities);
    ACF_TAKE(&arena, s->remoteness, p->facilities);
    acf_trail_init(&s->queue, p->facilities, &arena);
    s->failure_count = 16 * (size_t)p->facilities + 1;
    ACF_TAKE(&arena, s->failures, s->failure_count);
    ACF_TAKE(&arena, s->first_site, p->nodes);
    ACF_TAKE(&arena, s->next_site, p->facilities);
    acf_trail_init(&s->noted_nodes, p->nodes, &arena);
    ACF_TAKE(&arena, s->outlooks, p->customers);
    ACF_TAKE(&arena, s->closures, p->facilities);
    acf_trail_init(&s->some_facilities, p->facilities, &arena);
    acf_trail_init(&s->some_customers, p->customers, &arena);
    ACF_TAKE(&arena, s->extra, p->facilities);
    ACF_TAKE(&arena, s->covered, p->facilities);
    ACF_TAKE(&arena, s->bids, p->customers);
    ACF_TAKE(&arena, s->setbacks, p->facilities);
    if (arena.failed) return acf_release(&arena), NULL;
    s->arena = arena;
    index_sites(s);
    s->overflow = find_overflow(g);
    return s;
}

void acf_plan_allow_splits(acf_plan *s) { s->transport.may_split = true; }

void acf_plan_destroy(acf_plan *s) {
    if (!s) return;
    acf_list_release(&s->transport.log);
    acf_list_release(&s->detour);
    acf_release(&s->arena);
}

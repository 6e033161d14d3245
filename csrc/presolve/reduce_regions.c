/* Decides edges by solving a region for every way in which a tree may meet its rim.
 *
 * A region grows from a seed, by the dynamic program of frontier/layers.h, until it has too many
 * states. Some optimum holds the forest of one of them. So an edge that none has goes, and one that
 * all have is contracted. Polzin and Vahdati Daneshmand (2006) do so behind separating terminals.
 */
#include "common/watch.h"
#include "frontier/layers.h"
#include "undirected.h"

enum { UNDECIDED, REMOVED, CONTRACTED };
/* A decided edge saves the bounds about so much work for each terminal, between so few and so many.
 * A pass ends when it has cost more than it saved, counting a few edges as given, and a share of
 * the earlier passes' work. */
enum { WORTH_PER_TERMINAL = 400, MOST_TERMINALS = 1000, GIVEN_EDGES = 8 };

static const double GIVEN_SHARE = 0.4;
static const int64_t SCATTER = 2654435761; /* a prime */

typedef struct {
    acf_draft *d;
    acf_undirected g;
    acf_frontier_plan plan;
    acf_layers layers;
    uint8_t *has_a_site, *is_covered; /* per node */
    uint8_t *verdict;                 /* per arc */
    acf_list heirs[2];
    int32_t *decided, decided_count;
    int32_t most_states;
} survey;

/* First by how it changes the rim's size, and then by the edges that leave the region. */
static int32_t growth(const survey *s, int32_t v) {
    const acf_layers *w = &s->layers;
    int32_t back = 0, onward = s->has_a_site[v], freed = 0;
    for (int32_t at = s->g.start[v]; at < s->g.start[v + 1]; at++) {
        const acf_edge *e = s->g.edges + at;
        if (e->length == INFINITY) continue;
        if (w->slot[e->to] < 0)
            onward++;
        else
            back++, freed += w->to_come[e->to] == 1;
    }
    return 256 * ((onward > 0) - freed) + onward - back;
}

/* Of equals, the neighbour of the node that has waited longest. -1 if there is none. */
static int32_t next_node(survey *s, const int32_t *taken_at) {
    acf_layers *w = &s->layers;
    int32_t best = -1;
    int64_t least = INT64_MAX;
    for (int slot = 0; slot < ACF_MOST_SLOTS; slot++) {
        const int32_t u = w->in_slot[slot];
        if (!(w->used_slots >> slot & 1)) continue;
        for (int32_t at = s->g.start[u]; at < s->g.start[u + 1]; at++) {
            const int32_t v = s->g.edges[at].to;
            if (w->slot[v] >= 0 || s->g.edges[at].length == INFINITY) continue;
            const int64_t key = growth(s, v) * (int64_t)s->g.nodes + taken_at[u];
            w->work += 20;
            if (key < least) least = key, best = v;
        }
    }
    return best;
}

/* A terminal stays outside, so that every tree of the forest must reach the rim. */
static void grow(survey *s, int32_t seed) {
    acf_layers *w = &s->layers;
    int32_t *taken_at = s->d->scratch[0], terminals = 0;
    acf_layers_begin(w);
    for (int32_t v = seed; v >= 0 && !w->failed; v = next_node(s, taken_at)) {
        if ((terminals += s->g.rank[v] >= 0) == s->g.terminals) break;
        taken_at[v] = w->count;
        acf_take_node(w, v, false, s->has_a_site[v]);
        if (w->failed || acf_drop_beaten_states(w) > (size_t)s->most_states) break;
        if (w->used_slots == (1u << ACF_MOST_SLOTS) - 1 ||
            (w->count % 64 == 0 && acf_should_stop()))
            break;
    }
}

/* Zeroed, for a layer of so many states. */
static int32_t *fresh_counts(acf_list *list, size_t count) {
    list->count = 0;
    int32_t *counts = acf_append(list, count, sizeof *counts);
    for (size_t k = 0; counts && k < count; k++) counts[k] = 0;
    return counts;
}

/* Goes back through the layers, with the number of last states that descend from each. */
static void judge_edges(survey *s) {
    acf_layers *w = &s->layers;
    size_t size = w->states.count;
    int32_t *heirs = fresh_counts(&s->heirs[w->count % 2], size), all = 0;
    for (size_t k = 0; heirs && k < size; k++)
        all += heirs[k] = ((acf_state *)w->states.items)[k].cost < INFINITY;
    while (w->count) {
        const int32_t v = w->taken[w->count - 1];
        s->is_covered[v] |= !w->to_come[v];
        const acf_origin *origins = acf_untake_node(w);
        const size_t before =
            w->count ? w->layer_start[w->count] - w->layer_start[w->count - 1] : 1;
        int32_t *earlier = fresh_counts(&s->heirs[w->count % 2], before),
                uses[ACF_MOST_SLOTS] = {0};
        if ((w->failed |= !heirs || !earlier)) return;
        for (size_t k = 0; k < size; k++) {
            earlier[origins[k].parent] += heirs[k];
            for (int e = 0; e < w->backs && heirs[k]; e++)
                uses[e] += (origins[k].edges >> e & 1) * heirs[k];
        }
        for (int e = 0; e < w->backs; e++) {
            const int32_t arc = w->back[e]->arc;
            if (s->verdict[arc] || (uses[e] && uses[e] < all)) continue;
            s->verdict[s->decided[s->decided_count++] = arc] = uses[e] ? CONTRACTED : REMOVED;
        }
        heirs = earlier, size = before;
    }
}

/* Later regions see a contracted edge as a free one. */
static void carry_out(survey *s, int32_t arc) {
    acf_draft *d = s->d;
    const int32_t ends[] = {d->p.tail[arc], d->p.head[arc]};
    for (int side = 0; side < 2; side++)
        for (int32_t at = s->g.start[ends[side]]; at < s->g.start[ends[side] + 1]; at++)
            if (s->g.edges[at].arc == arc)
                s->g.edges[at].length = s->verdict[arc] == REMOVED ? INFINITY : 0;
    const int32_t u = acf_follow(d->merged_into, ends[0]), v = acf_follow(d->merged_into, ends[1]);
    if (s->verdict[arc] == REMOVED) {
        acf_drop_edge(d, &s->g, arc);
    } else if (u != v) {
        acf_fix(d, d->arc_piece[arc], d->p.arc_cost[arc]);
        d->merged_into[u < v ? v : u] = u < v ? u : v;
    }
}

static bool prepare(survey *s, acf_arena *arena) {
    const acf_undirected *g = &s->g;
    acf_frontier_plan *plan = &s->plan;
    *plan = (acf_frontier_plan){.graph = *g};
    ACF_TAKE(arena, plan->if_in, g->nodes);
    ACF_TAKE(arena, plan->if_out, g->nodes);
    ACF_TAKE(arena, s->has_a_site, g->nodes);
    ACF_TAKE(arena, s->is_covered, g->nodes);
    ACF_TAKE(arena, s->verdict, s->d->p.arcs);
    ACF_TAKE_UNINITIALISED(arena, s->decided, s->d->p.arcs);
    acf_layers_init(&s->layers, plan, arena);
    if (arena->failed) return false;
    for (int32_t k = 0; k < g->terminals; k++) plan->if_out[g->terminal[k]] = INFINITY;
    for (int32_t i = 0; i < s->d->p.facilities; i++)
        s->has_a_site[s->d->p.facility_node[i]] = g->rank[s->d->p.facility_node[i]] < 0;
    return true;
}

int32_t acf_reduce_regions(acf_draft *d, int32_t most_states, double *work) {
    acf_arena arena = {0};
    survey s = {.d = d, .most_states = most_states};
    int32_t done = 0;
    if (acf_rewards_local_tests(d) && acf_view_undirected(d, &s.g, &arena) && prepare(&s, &arena)) {
        const double worth = WORTH_PER_TERMINAL * acf_min(s.g.terminals, MOST_TERMINALS);
        const double given = worth * (GIVEN_EDGES + s.g.nodes / 200) + GIVEN_SHARE * *work;
        /* The seeds are scattered, so that the first regions speak for the rest. */
        for (int64_t k = 0; k < s.g.nodes && !s.layers.failed; k++) {
            const int32_t v = (int32_t)(k * SCATTER % s.g.nodes);
            if (s.is_covered[v]) continue;
            grow(&s, v);
            if (!s.layers.failed) judge_edges(&s);
            while (done < s.decided_count) carry_out(&s, s.decided[done++]);
            if (s.layers.work > worth * done + given || acf_should_stop()) break;
        }
    }
    *work += s.layers.work;
    d->arena.failed |= arena.failed || s.layers.failed;
    acf_layers_release(&s.layers);
    for (int k = 0; k < 2; k++) acf_list_release(&s.heirs[k]);
    acf_release(&arena);
    return done;
}

/* Runs the primal-dual iterations on a sweep, on one thread or several, and keeps the result. */
#include <assert.h>
#include <stdatomic.h>

#include "common/platform.h"
#include "common/watch.h"
#include "levies.h"
#include "lifts.h"
#include "sweep.h"

enum { CHECK_INTERVAL = 4 }; /* iterations between two checks of the sleeping links */

typedef struct {
    acf_sweep *sweep;
    acf_levies *levies; /* NULL with no quotas */
    const acf_flow_kernel *kernel;
    atomic_int iterations; /* cut short if the watch says so */
    const int32_t *threads;
    int32_t blocks;
    int32_t asked, size; /* the threads that were wanted, and those that did start */
    int32_t first;       /* of their iterations */
    atomic_int pause;    /* the iteration before which they give way to more threads, or -1 */
    atomic_bool started;
    atomic_uint arrived, round;
} thread_pool;

typedef struct {
    thread_pool *pool;
    int32_t rank;
} worker;

static void barrier(thread_pool *t) {
    enum { SPINS = 2000 };
    const unsigned round = atomic_load(&t->round);
    if (atomic_fetch_add(&t->arrived, 1) + 1 == (unsigned)t->size) {
        atomic_store(&t->arrived, 0);
        atomic_store(&t->round, round + 1);
    }
    for (int spins = 0; atomic_load(&t->round) == round; spins += spins < SPINS)
        if (spins == SPINS) acf_yield();
}

/* Halpern's iteration on the reflected step (Lu and Yang, 2024). The last one is a plain step. */
static acf_mix mix_of(const thread_pool *t, int32_t iteration) {
    const float anchor = 1.0f / (float)(iteration + 2);
    if (iteration + 1 == t->iterations) return (acf_mix){1, 0, 0};
    return (acf_mix){2 * (1 - anchor), anchor - 1, anchor};
}

/* A tile's rows finish the last iteration just before its flows need them, while in the cache. */
static void sweep_part(const thread_pool *t, const acf_part *part, int32_t k) {
    const bool check_sleepers = k % CHECK_INTERVAL == 0;
    for (int32_t at = part->first_tile; at < part->end_tile; at++) {
        const acf_tile *tile = &t->sweep->tiles[at];
        if (k > 0) t->kernel->move_rows(t->sweep, tile, mix_of(t, k - 1));
        if (k < t->iterations)
            t->kernel->move_flows(t->sweep, tile, part->trial, mix_of(t, k), check_sleepers);
    }
    if (t->sweep->lifts && k < t->iterations) t->kernel->weigh_lifts(t->sweep, part);
    if (t->size == 1) return;
    for (int32_t r = part->first_copy; r < part->end_copy; r++)
        t->sweep->partial_sums[k % 2][r] = t->sweep->rows[r].imbalance;
}

/* Python is asked in the caller's own floating-point mode. */
static bool should_stop(uint64_t mode) {
    acf_restore_subnormals(mode);
    const bool stop = acf_should_stop();
    acf_flush_subnormals();
    return stop;
}

static int32_t threads_wanted(const thread_pool *t) {
    const int32_t most = __atomic_load_n(t->threads, __ATOMIC_RELAXED);
    return most < t->sweep->part_count ? most : t->sweep->part_count;
}

static void work(void *argument) {
    const worker *w = argument;
    thread_pool *t = w->pool;
    while (!atomic_load(&t->started)) acf_yield();
    /* Dying flows would turn subnormal, which is slow. */
    const uint64_t mode = acf_flush_subnormals();
    for (int32_t k = t->first; k != t->pause; k++) {
        for (int32_t part = w->rank; part < t->sweep->part_count; part += t->size)
            sweep_part(t, &t->sweep->parts[part], k);
        if (k == t->iterations) break;
        /* No thread has gone past this iteration, so none has yet seen the new last one. */
        if (w->rank == 0 && k % CHECK_INTERVAL == 0 && k + 2 < t->iterations && should_stop(mode))
            t->iterations = k + 2;
        if (w->rank == 0 && threads_wanted(t) > t->asked) t->pause = k + 1;
        if (t->levies) {
            barrier(t);
            if (w->rank == 0) acf_levies_move(t->levies, mix_of(t, k));
        }
        if (t->sweep->lifts) {
            barrier(t);
            acf_lifts_move(t->sweep, t->blocks * w->rank / t->size,
                           t->blocks * (w->rank + 1) / t->size);
        }
        if (t->size == 1) {
            t->kernel->move_all_couplings(t->sweep, mix_of(t, k));
            continue;
        }
        barrier(t);
        for (int32_t part = w->rank; part < t->sweep->part_count; part += t->size)
            t->kernel->move_couplings(t->sweep, &t->sweep->parts[part],
                                      t->sweep->partial_sums[k % 2], mix_of(t, k));
    }
    acf_restore_subnormals(mode);
}

/* Until the end, or a pause. */
static void run_threads(thread_pool *t) {
    assert(0 < t->sweep->part_count && t->sweep->part_count <= ACF_MOST_THREADS);
    acf_thread threads[ACF_MOST_THREADS];
    worker workers[ACF_MOST_THREADS] = {{t, 0}};
    t->asked = threads_wanted(t);
    t->first = t->pause;
    t->pause = -1;
    t->started = false;
    for (t->size = 1; t->size < t->asked; t->size++) {
        workers[t->size] = (worker){t, t->size};
        if (!acf_thread_start(&threads[t->size], work, &workers[t->size])) break;
    }
    atomic_store(&t->started, true);
    work(&workers[0]);
    for (int32_t k = 1; k < t->size; k++) acf_thread_join(&threads[k]);
}

static float largest(const acf_lanes *values) {
    float most = 0;
    for (int lane = 0; lane < ACF_LANES; lane++)
        most = values->lane[lane] > most ? values->lane[lane] : most;
    return most;
}

static void add_squared_distance(acf_lanes *sums, const acf_lanes *a, const acf_lanes *b,
                                 float factor) {
    for (int lane = 0; lane < ACF_LANES; lane++) {
        const float difference = a->lane[lane] - b->lane[lane];
        sums->lane[lane] += factor * difference * difference;
    }
}

static double weighted_sum(const acf_lanes *values, const acf_lanes *weights) {
    double sum = 0;
    for (int lane = 0; lane < ACF_LANES; lane++) sum += values->lane[lane] * weights->lane[lane];
    return sum;
}

static bool store_rows(const acf_sweep *sweep, const acf_regions *regions, int32_t b,
                       acf_flow_state *s, acf_flow_run *run) {
    const acf_region_row *rows = regions->rows.items;
    acf_lanes moves = {{0}};
    for (int32_t row = regions->first_row[b]; row < regions->first_row[b + 1]; row++) {
        const int32_t place = sweep->row_place[row];
        const acf_lanes *now = &sweep->rows[place].potential;
        const acf_lanes *first = &sweep->first_potential[place];
        const acf_lanes scaled = acf_times(now, &sweep->weights[b]);
        const acf_lanes *values = place ? &scaled : rows[row].potential;
        if (rows[row].node < 0) {
            s->price[b] = *values;
            add_squared_distance(&moves, now, first, 2);
            moves = acf_times(&moves, &regions->price_load[b]);
            continue;
        }
        if (place) add_squared_distance(&moves, now, first, 1 / sweep->row_step[place]);
        if (values && !acf_keep_record(&s->potentials, values, rows[row].node)) return false;
    }
    run->dual_move += weighted_sum(&moves, &sweep->weights[b]);
    s->potential_start[b + 1] = (int64_t)s->potentials.count;
    return true;
}

static bool store_flows(const acf_sweep *sweep, const acf_regions *regions, int32_t b,
                        acf_flow_state *s, acf_flow_run *run) {
    const acf_region_slot *slots = regions->slots.items;
    acf_lanes moves = {{0}};
    for (int32_t k = regions->first_slot[b]; k < regions->first_slot[b + 1]; k++) {
        const int32_t link = slots[k].link, place = sweep->slot_place[k];
        const int32_t lane = sweep->link_place[link] % ACF_LANES;
        const acf_batch *batch = &sweep->batches[sweep->link_place[link] / ACF_LANES];
        if (!(batch->awake >> lane & 1)) continue;
        const acf_lanes *values = &sweep->flow[place];
        run->awake_slots++;
        add_squared_distance(&moves, values, &sweep->first_flow[place], 1 / run->step[link]);
        if (!acf_any_above(values, 0)) continue;
        /* A link that is paid for has the value 1 whether it is used or not. */
        const float value = batch->least.lane[lane] ? largest(values) : batch->value.lane[lane];
        if (value > run->value[link]) run->value[link] = value;
        if (!acf_keep_record(&s->flows, values, link)) return false;
    }
    run->primal_move += weighted_sum(&moves, &sweep->weights[b]);
    s->flow_start[b + 1] = (int64_t)s->flows.count;
    return true;
}

static void count_bytes(const acf_regions *regions, acf_flow_run *run) {
    const int64_t lanes = sizeof(acf_lanes), ends = sizeof(acf_slot);
    const int64_t written = (run->awake_slots + 2 * run->rows) * lanes;
    const int64_t read = run->awake_slots * (lanes + ends) + run->rows * lanes;
    /* These are read at least at each check of the sleeping links. */
    const int64_t seldom =
        (int64_t)regions->costs.count * lanes + (run->slots - run->awake_slots) * ends;
    run->bytes_held = written + read + seldom;
    run->bytes_moved = run->iterations * (2 * written + read + seldom / CHECK_INTERVAL);
}

/* NULL if out of memory. */
static acf_flow_state *next_state(const acf_flow *f, const uint8_t *domain,
                                  const acf_flow_state *state, const acf_regions *regions,
                                  acf_sweep *sweep, acf_levies *levies) {
    const acf_problem *p = &f->graph->p;
    acf_flow_state *next = acf_flow_state_create(f);
    if (!next || !p->quotas.count) return next;
    for (int32_t q = 0; q < p->quotas.count; q++) next->levy[q] = state->levy[q];
    if (acf_levies_begin(levies, p, domain, regions, sweep, next->levy)) return next;
    return acf_flow_state_destroy(next), NULL;
}

acf_flow_state *acf_flow_iterate(const acf_flow *f, const uint8_t *domain,
                                 const acf_flow_state *state, acf_flow_run *run) {
    assert(run->iterations > 0);
    acf_regions regions = {0};
    acf_sweep sweep = {0};
    acf_levies levies;
    acf_flow_state *next = NULL;
    if (acf_regions_build(&regions, f, domain, state, run) &&
        acf_sweep_build(&sweep, &regions, f, domain, run) &&
        (next = next_state(f, domain, state, &regions, &sweep, &levies))) {
        thread_pool t = {.sweep = &sweep, .kernel = f->kernel, .iterations = run->iterations};
        t.levies = f->graph->p.quotas.count ? &levies : NULL;
        const double start = acf_now();
        t.threads = run->threads;
        t.blocks = f->blocks;
        while (t.pause >= 0) run_threads(&t);
        run->seconds = acf_now() - start;
        run->slots = (int64_t)regions.slots.count;
        run->rows = (int64_t)regions.rows.count;
        run->primal_move = run->dual_move = run->awake_slots = 0;
        for (int32_t l = 0; l < f->graph->links; l++) run->value[l] = 0;
        for (int32_t b = 0; b < f->blocks && next; b++)
            if (!store_rows(&sweep, &regions, b, next, run) ||
                !store_flows(&sweep, &regions, b, next, run)) {
                acf_flow_state_destroy(next);
                next = NULL;
            }
    }
    count_bytes(&regions, run);
    acf_release(&sweep.arena);
    acf_regions_release(&regions);
    return next;
}

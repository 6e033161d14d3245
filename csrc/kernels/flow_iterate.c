/* Runs the primal-dual iterations on a sweep, on one thread or several, and keeps the result. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "flow_sweep.h"

typedef struct {
    acf_sweep *sweep;
    const acf_flow_kernel *kernel;
    int32_t iterations;
    float reflection;
    int32_t size; /* the threads that did start */
    atomic_bool started;
    atomic_uint arrived, round;
} team;

typedef struct {
    team *team;
    int32_t rank;
} worker;

static void wait_for_all(team *t) {
    enum { SPINS = 2000 };
    if (t->size == 1) return;
    const unsigned round = atomic_load(&t->round);
    if (atomic_fetch_add(&t->arrived, 1) + 1 == (unsigned)t->size) {
        atomic_store(&t->arrived, 0);
        atomic_store(&t->round, round + 1);
    }
    for (int spins = 0; atomic_load(&t->round) == round; spins += spins < SPINS)
        if (spins == SPINS) sched_yield();
}

/* Halpern's iteration on the reflected step (Lu and Yang, 2024): the next point mixes the step's
 * result, the present point and the first one. The last iteration is a plain step. */
static void *work(void *argument) {
    const worker *w = argument;
    team *t = w->team;
    while (!atomic_load(&t->started)) sched_yield();
#ifdef __x86_64__
    const unsigned control = _mm_getcsr();
    _mm_setcsr(control | 0x8040); /* dying flows would turn subnormal, which is slow */
#endif
    for (int32_t k = 0; k < t->iterations; k++) {
        float pull = 1.0f / (float)(k + 2), r = t->reflection;
        if (r < 0) pull = 0, r = -r;
        const float halpern[] = {(1 + r) * (1 - pull), -r * (1 - pull), pull}, plain[] = {1, 0, 0};
        const float *mix = k + 1 < t->iterations ? halpern : plain;
        for (int32_t part = w->rank; part < t->sweep->part_count; part += t->size)
            t->kernel->move_flows(t->sweep, part, mix);
        wait_for_all(t);
        for (int32_t part = w->rank; part < t->sweep->part_count; part += t->size)
            t->kernel->move_potentials(t->sweep, part, mix);
        wait_for_all(t);
    }
#ifdef __x86_64__
    _mm_setcsr(control);
#endif
    return NULL;
}

static void run_team(team *t) {
    pthread_t threads[ACF_MOST_THREADS];
    worker workers[ACF_MOST_THREADS] = {{t, 0}};
    for (t->size = 1; t->size < t->sweep->part_count; t->size++) {
        workers[t->size] = (worker){t, t->size};
        if (pthread_create(&threads[t->size], NULL, work, &workers[t->size])) break;
    }
    atomic_store(&t->started, true);
    work(&workers[0]);
    for (int32_t k = 1; k < t->size; k++) pthread_join(threads[k], NULL);
}

static float largest(const acf_lanes *values) {
    float half[8];
    for (int k = 0; k < 8; k++)
        half[k] = values->lane[k] > values->lane[k + 8] ? values->lane[k] : values->lane[k + 8];
    for (int k = 0; k < 4; k++) half[k] = half[k] > half[k + 4] ? half[k] : half[k + 4];
    for (int k = 0; k < 2; k++) half[k] = half[k] > half[k + 2] ? half[k] : half[k + 2];
    return half[0] > half[1] ? half[0] : half[1];
}

static double squared_distance(const acf_lanes *a, const acf_lanes *b) {
    double sums[4] = {0};
    for (int k = 0; k < ACF_LANES; k += 4)
        for (int lane = 0; lane < 4; lane++) {
            const double difference = a->lane[k + lane] - b->lane[k + lane];
            sums[lane] += difference * difference;
        }
    return sums[0] + sums[1] + sums[2] + sums[3];
}

static bool keep(acf_list *records, const acf_lanes *values, int32_t index) {
    acf_record *record = acf_append(records, 1, sizeof *record);
    if (record) *record = (acf_record){*values, index};
    return record != NULL;
}

static bool store_block(const acf_sweep *sweep, int32_t b, acf_flow_state *s, acf_flow_run *run) {
    const int32_t price_row = ACF_FIRST_PRICE_ROW + b;
    s->price[b] = sweep->potential[price_row];
    for (int32_t lane = 0; lane < ACF_LANES; lane++) {
        const double move = s->price[b].lane[lane] - sweep->first_potential[price_row].lane[lane];
        if (move != 0) run->dual_move += move * move / sweep->price_step[b].lane[lane];
    }
    for (int32_t row = sweep->first_row[b]; row < sweep->first_row[b + 1]; row++) {
        const acf_lanes *values = &sweep->potential[row];
        if (sweep->parts_at[row])
            run->dual_move +=
                squared_distance(values, &sweep->first_potential[row]) / sweep->potential_step[row];
        if (largest(values) > 0 && !keep(&s->potentials, values, sweep->row_node[row]))
            return false;
    }
    for (int64_t k = sweep->first_slot[b]; k < sweep->first_slot[b + 1]; k++) {
        const int32_t link = sweep->slot_link[k];
        const acf_lanes *values = &sweep->flow[sweep->slot_place[k]];
        const float most = largest(values);
        run->primal_move +=
            squared_distance(values, &sweep->first_flow[sweep->slot_place[k]]) / run->step[link];
        if (most > run->value[link]) run->value[link] = most;
        if (most > 0 && !keep(&s->flows, values, link)) return false;
    }
    s->potential_start[b + 1] = (int64_t)s->potentials.count;
    s->flow_start[b + 1] = (int64_t)s->flows.count;
    return true;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

acf_flow_state *acf_flow_iterate(const acf_flow *f, const uint8_t *domain,
                                 const acf_flow_state *state, acf_flow_run *run) {
    acf_sweep sweep = {0};
    acf_flow_state *next = NULL;
    if (acf_sweep_build(&sweep, f, domain, state, run) && (next = acf_flow_state_create(f))) {
        team t = {.sweep = &sweep, .kernel = f->kernel, .iterations = run->iterations};
        t.reflection = run->tune[2];
        sweep.newton = (int32_t)run->tune[3];
        const double start = now();
        run_team(&t);
        run->seconds = now() - start;
        run->slots = sweep.slot_count;
        run->rows = sweep.row_count;
        run->primal_move = run->dual_move = 0;
        for (int32_t l = 0; l < f->graph->links; l++) run->value[l] = 0;
        for (int32_t b = 0; b < f->blocks && next; b++)
            if (!store_block(&sweep, b, next, run)) {
                acf_flow_state_destroy(next);
                next = NULL;
            }
    }
    acf_release(&sweep.arena);
    return next;
}

#include "dive.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "batch.h"
#include "common/quotas.h"
#include "common/watch.h"
#include "first_prices.h"
#include "log.h"
#include "shares.h"

/* A share is a sum of so many roundings that it may be too high by this part, and no more. */
static const double SAFE = 1 - 1e-11;
/* A tie among no more free facilities is quicker branched on than handed back. */
enum { MOST_TIED = 12 };
/* So are this many *idle* ones, toward which the customers pay less than this part of the gap. */
enum { MOST_IDLE = 6 };
static const double IDLE_SHARE = 0.02;
/* By this part a renewal of the shares raises the gap that it takes to get one. */
static const double ADAPTATION = 0.02;

typedef struct {
    const acf_problem *p;
    const acf_dive_rules *rules;
    acf_dive_job *job;
    acf_batch batch;
    acf_shares shares;
    uint8_t *taken;       /* the batch's records */
    double *reduced_cost; /* per column */
    double *price;        /* per customer */
    double renewal_effort; /* of the last renewal */
    acf_arena arena;
} dive;

static bool begin(dive *d, const acf_graph *graph, const acf_dive_rules *rules, acf_dive_job *job) {
    *d = (dive){.p = &graph->p, .rules = rules, .job = job, .renewal_effort = 20.0 * graph->links};
    acf_batch_init(&d->batch, graph, rules, job->scale, &d->arena);
    acf_shares_init(&d->shares, graph, &d->arena);
    ACF_TAKE_UNINITIALISED(&d->arena, d->taken, ACF_DIVE_WIDTH * acf_record_bytes(d->p));
    ACF_TAKE(&d->arena, d->reduced_cost, d->p->facilities);
    ACF_TAKE_UNINITIALISED(&d->arena, d->price, d->p->customers);
    d->shares.keeps_parts = job->log;
    if (d->arena.failed) acf_release(&d->arena);
    return !d->arena.failed;
}

static int end(dive *d) {
    acf_list_release(&d->shares.parts);
    acf_release(&d->arena);
    return acf_log_has_failed(d->job->log) ? ACF_NO_MEMORY : ACF_OK;
}

/* The bound of a lane after a run. With a log, it is what the logged prices prove. */
static double proven_by(dive *d, int32_t lane, double bound) {
    if (!d->job->log || bound == INFINITY) return bound;
    const double *price = acf_batch_prices(&d->batch, lane);
    bound -= acf_log_levies(d->job->log, d->p, d->batch.read_levy, d->job->scale);
    return acf_log_prices(d->job->log, d->p, price, bound, d->job->target);
}

/* Moves the node's shares by `weight` toward those that suit its opening values. */
static void renew_shares(dive *d, const acf_record *node, double weight) {
    for (int32_t i = 0; i < d->p->facilities; i++) {
        /* One with no share at all would look cheap, and be opened next. */
        const double z = acf_min(0.99, 0.02 + node->opening[i]);
        d->shares.weight[i] = node->domain[i] == ACF_FREE ? z * z : node->domain[i] == ACF_ONE;
    }
    d->job->effort += d->renewal_effort = acf_split_tree(&d->shares);
    weight = round(weight * ACF_BLEND_PARTS) / ACF_BLEND_PARTS;
    acf_log_blend(d->job->log, &d->shares, weight);
    const double factor = SAFE * weight / d->job->scale;
    for (int32_t i = 0; i < d->p->facilities; i++)
        node->share[i] =
            acf_float_below((1 - weight) * node->share[i] + factor * d->shares.share[i]);
    node->head->common_share =
        (1 - weight) * node->head->common_share + SAFE * weight * d->shares.common;
    node->head->stale = 0;
}

/* With every facility fixed, only the tree is left to bound, and double precision can be had. */
static double bound_when_fixed(dive *d, const acf_record *node) {
    const acf_problem *p = d->p;
    if (d->rules->with_shares) renew_shares(d, node, 1);
    double sum = SAFE * d->shares.common;
    for (int32_t i = 0; i < p->facilities; i++)
        if (node->domain[i] == ACF_ONE) sum += p->opening_cost[i] + SAFE * d->shares.share[i];
    for (int32_t j = 0; j < p->customers; j++) {
        int32_t k = p->customer_start[j];
        while (k < p->customer_start[j + 1] && node->domain[p->assignment_facility[k]] != ACF_ONE)
            k++;
        sum += d->price[j] = k < p->customer_start[j + 1] ? p->assignment_cost[k] : INFINITY;
        d->job->effort += k - p->customer_start[j] + 2;
    }
    for (int32_t q = 0; q < p->quotas.count; q++) d->batch.read_levy[q] = 0;
    acf_log_levies(d->job->log, p, d->batch.read_levy, 0);
    sum *= 1 - 0x1p-52 * (p->customers + p->facilities);
    return acf_log_prices(d->job->log, p, d->price, sum, d->job->target);
}

static acf_record copy_to(const dive *d, uint8_t *records, int32_t *count, const acf_record *node) {
    const acf_record copy = acf_record_at(d->p, records, (*count)++);
    memcpy(copy.head, node->head, acf_record_bytes(d->p));
    return copy;
}

static void add_leaf(dive *d, const acf_record *node) {
    assert(d->job->leaf_count < ACF_DIVE_WIDTH);
    copy_to(d, d->job->leaves, &d->job->leaf_count, node);
}

static bool is_idle(const dive *d, int32_t column, int32_t lane, double gap) {
    return d->job->scale * d->batch.paid[column].lane[lane] < IDLE_SHARE * gap;
}

/* Fixes by the reduced costs, and counts the facilities `left` free, and gives the column of the one
 * to branch on: well open, dear, and paid by many, so that both children move far. It is idle
 * only if all are. */
static int32_t fix_and_choose(dive *d, int32_t lane, double gap, int32_t *left) {
    const acf_batch *b = &d->batch;
    const acf_record *node = b->node + lane;
    int32_t chosen = -1, free = 0;
    double best = 0;
    for (int32_t c = 0; c < b->columns; c++) {
        const int32_t i = b->facility[c];
        if (node->domain[i] != ACF_FREE) continue;
        const double reduced = d->reduced_cost[c];
        free++;
        if (reduced >= gap) {
            node->domain[i] = ACF_ZERO;
        } else if (reduced <= -gap) {
            node->domain[i] = ACF_ONE;
            node->head->stale++;
        } else {
            const double z = node->opening[i];
            const double step = b->opening_step[c].lane[lane];
            const double size = sqrt(b->paid[c].lane[lane] + 1e-9) / (step * step);
            const double merit = is_idle(d, c, lane, gap) ? z - 2 : z * (1 - 0.4 * z) * size;
            if (!(*left)++ || merit > best) best = merit, chosen = c;
        }
    }
    if (*left < free) acf_log_narrow(d->job->log, d->job->goal);
    return chosen;
}

/* Prunes the lane's node, or puts it or its children back. Returns the facility of the branch, or
 * -1 if there is none. */
static int32_t settle(dive *d, int32_t lane) {
    acf_dive_job *job = d->job;
    const acf_dive_rules *rules = d->rules;
    const acf_record *node = d->batch.node + lane;
    acf_dive_node *head = node->head;
    const double bound =
        proven_by(d, lane, acf_batch_read(&d->batch, lane, job->target, d->reduced_cost));
    if (bound >= job->target) return -1;
    const double gap = job->target - bound;
    int32_t left = 0;
    const int32_t column = fix_and_choose(d, lane, gap, &left);
    const bool was_tied = job->target - head->bound < job->resolution;
    head->bound = acf_max(head->bound, bound);
    if (!left) {
        head->bound = acf_max(head->bound, bound_when_fixed(d, node));
        if (head->bound < job->target) add_leaf(d, node);
        return -1;
    }
    if (was_tied && left > MOST_TIED) {
        add_leaf(d, node);
        return -1;
    }
    const double gain = job->scale * d->batch.late_gain.lane[lane];
    if (++head->runs < rules->most_runs && rules->patience * gain > gap) {
        copy_to(d, job->nodes, &job->count, node);
        return -1;
    }
    /* The gap is then the tree's, and no branch would close it. */
    if (left > MOST_IDLE && is_idle(d, column, lane, gap)) {
        add_leaf(d, node);
        return -1;
    }
    if (rules->with_shares && head->stale && gap >= job->renewal_gap) {
        renew_shares(d, node, rules->renewal_weight);
        job->renewal_gap = acf_max(job->renewal_gap * (1 + ADAPTATION), ADAPTATION * gap);
    }
    head->depth++;
    head->runs = 0;
    for (uint8_t value = ACF_ZERO; value <= ACF_ONE; value++) {
        const acf_record child = copy_to(d, job->nodes, &job->count, node);
        child.domain[d->batch.facility[column]] = value;
        acf_close_beyond_quotas(d->p, child.domain);
        child.head->stale += value;
        child.head->name = acf_child_name(head->name, value);
    }
    return d->batch.facility[column];
}

/* Moves nodes from the top of the stack into the batch, in the stack's order. */
static void take_batch(dive *d) {
    acf_dive_job *job = d->job;
    acf_batch *b = &d->batch;
    int32_t first = job->count;
    for (; first && job->count - first < ACF_DIVE_WIDTH; first--) {
        const bool is_new = !acf_record_at(d->p, job->nodes, first - 1).head->runs;
        if (is_new && job->nodes_begun >= job->most_nodes) break;
        job->nodes_begun += is_new;
    }
    b->width = 0;
    for (int32_t k = first; k < job->count; k++) {
        const acf_record node = acf_record_at(d->p, job->nodes, k);
        if (node.head->bound >= job->target) continue;
        const int32_t lane = b->width;
        b->node[lane] = copy_to(d, d->taken, &b->width, &node);
    }
    job->count = first;
}

int acf_dive(const acf_graph *graph, const acf_dive_rules *rules, acf_dive_job *job) {
    dive d;
    if (!begin(&d, graph, rules, job)) return ACF_NO_MEMORY;
    job->leaf_count = 0;
    while (job->count && job->count + ACF_DIVE_WIDTH <= job->capacity && !job->leaf_count) {
        const int32_t before = job->count;
        take_batch(&d);
        if (job->count == before) break;
        const double effort = d.batch.width ? acf_batch_run(&d.batch) : 0;
        job->effort += effort;
        job->renewal_gap /= 1 + ADAPTATION * rules->renewal_share * effort / d.renewal_effort;
        for (int32_t lane = 0; lane < d.batch.width; lane++)
            acf_log_entry(job->log, d.batch.node[lane].head->name, settle(&d, lane));
        if (job->effort >= job->most_effort || acf_should_stop()) break;
    }
    return end(&d);
}

int acf_dive_start(const acf_graph *graph, const acf_dive_rules *rules, acf_dive_job *job,
                   int32_t runs, double *reduced_cost) {
    assert(job->count == 1 && runs > 0);
    dive d;
    if (!begin(&d, graph, rules, job)) return ACF_NO_MEMORY;
    const acf_record node = d.batch.node[0] = acf_record_at(d.p, job->nodes, 0);
    d.batch.width = 1;
    if (rules->with_shares) renew_shares(&d, &node, 1);
    job->effort += acf_first_prices(graph, &node, job->scale, d.reduced_cost);
    double bound = 0;
    for (int32_t run = 0; run < runs && bound < job->target && !(run && acf_should_stop()); run++) {
        if (run % 2 && rules->with_shares) renew_shares(&d, &node, 1.5 / (run + 1));
        job->effort += acf_batch_run(&d.batch);
        bound = acf_batch_read(&d.batch, 0, INFINITY, d.reduced_cost);
    }
    node.head->bound = proven_by(&d, 0, bound);
    acf_log_entry(job->log, 0, -1);
    node.head->runs = 1;
    for (int32_t c = 0; bound < INFINITY && c < d.batch.columns; c++)
        reduced_cost[d.batch.facility[c]] = d.reduced_cost[c];
    return end(&d);
}

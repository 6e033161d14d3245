/* Starts from the greedy packing, and lets one item after another change sides, those first that
 * lose least against the fractional bound. It keeps the packings that no lighter one beats. */
#include "packing.h"

#include <float.h>
#include <math.h>

#include "common/heap.h"

enum { MOST_FLIPS = 64, MOST_PACKINGS = 1024 };

void acf_packer_init(acf_packer *packer, int32_t most_items, acf_arena *arena) {
    ACF_TAKE_UNINITIALISED(arena, packer->items, most_items + 1);
    for (int k = 0; k < 2; k++)
        ACF_TAKE_UNINITIALISED(arena, packer->packings[k], 2 * MOST_PACKINGS + 1);
}

static inline void swap(acf_item *a, acf_item *b) {
    const acf_item held = *a;
    *a = *b;
    *b = held;
}

/* Moves the items of the greedy packing to the front, and the first that does not fit behind them.
 * Returns their number, and leaves in `room` what they do not fill. */
static int32_t split_greedily(acf_item *items, int32_t count, double *room) {
    for (int32_t k = 0; k < count; k++) items[k].key = items[k].profit / items[k].weight;
    int32_t low = 0, high = count;
    while (low < high) {
        swap(&items[(low + high) / 2], &items[high - 1]);
        const double pivot = items[high - 1].key;
        int32_t middle = low;
        double weight = 0;
        for (int32_t k = low; k < high - 1; k++) {
            /* Ties go to either side in turn, or many of them would take quadratic time. */
            const int is_better = (items[k].key > pivot) | ((items[k].key == pivot) & k);
            weight += is_better * items[k].weight;
            swap(&items[k], &items[middle]);
            middle += is_better;
        }
        swap(&items[middle], &items[high - 1]);
        if (weight > *room) {
            high = middle;
            continue;
        }
        *room -= weight;
        if (items[middle].weight > *room) return middle;
        *room -= items[middle].weight;
        low = middle + 1;
    }
    return low;
}

/* What any further flips must lose against the fractional bound. */
typedef struct {
    double rate;           /* of the fractional bound */
    double loss, per_unit; /* at least one, and so much for each unit of weight that they move */
} outlook;

/* Merges the packings with their copies in which the item has changed sides, by rising weight. It
 * drops those that further flips cannot make better than the best. */
static int32_t flip(acf_packing *from, int32_t count, acf_packing *to, acf_packing change,
                    outlook further, acf_packing *best) {
    const acf_packing *kept = from, *changed = from, *end = from + count;
    double highest = -INFINITY;
    int32_t size = 0;
    from[count].excess = INFINITY;
    while (kept < end || changed < end) {
        acf_packing next;
        if (kept->excess <= changed->excess + change.excess) {
            next = *kept++;
        } else {
            next = (acf_packing){changed->excess + change.excess, changed->profit + change.profit,
                                 changed->flipped | change.flipped};
            changed++;
            if (next.excess <= 0 && next.profit > best->profit) *best = next;
        }
        const double loss = acf_max(further.loss, further.per_unit * fabs(next.excess));
        const double most = next.profit - further.rate * next.excess - loss;
        to[size] = next;
        size += (next.profit > highest) & (most > best->profit);
        highest = acf_max(highest, next.profit);
    }
    return size;
}

acf_packed acf_pack(acf_packer *packer, int32_t count, double room) {
    acf_item *items = packer->items;
    double weight = 0, profit = 0;
    for (int32_t k = 0; k < count; k++) weight += items[k].weight;
    const int32_t greedy = weight <= room ? count : split_greedily(items, count, &room);
    for (int32_t k = 0; k < count; k++) items[k].is_packed = k < greedy;
    for (int32_t k = 0; k < greedy; k++) profit += items[k].profit;
    const double safe = 1 + DBL_EPSILON * (count + 4);
    packer->steps += count;
    if (greedy == count) return (acf_packed){safe * profit, safe * profit, 0};

    const double rate = items[greedy].key, fractional = profit + rate * room;
    const double error = DBL_EPSILON * (2 * count + MOST_FLIPS * MOST_FLIPS) * fractional;
    double heaviest = 0;
    for (int32_t k = 0; k < count; k++) {
        items[k].key = fabs(items[k].profit - rate * items[k].weight);
        heaviest = acf_max(heaviest, items[k].weight);
    }
    acf_packing best = packer->packings[0][0] = (acf_packing){-room, profit, 0};
    int32_t flips = 0, packings = 1, left = count;
    double most = profit;
    for (; flips < left && packings; flips++) {
        int32_t next = flips;
        double loss = items[next].key;
        for (int32_t k = flips + 1; k < left; k++) {
            next = items[k].key < loss ? k : next;
            loss = acf_min(loss, items[k].key);
        }
        packer->steps += (left - flips) / 4 + 3 * packings;
        if (!(fractional - loss > best.profit + error) || flips == MOST_FLIPS ||
            packings > MOST_PACKINGS) {
            most = fractional - loss;
            break;
        }
        swap(&items[flips], &items[next]);
        const double sign = items[flips].is_packed ? -1 : 1;
        const acf_packing change = {sign * items[flips].weight, sign * items[flips].profit,
                                    (uint64_t)1 << flips};
        packings = flip(packer->packings[flips % 2], packings, packer->packings[1 - flips % 2],
                        change, (outlook){rate, loss, acf_min(rate, loss / heaviest)}, &best);
    }
    for (int32_t k = 0; k < flips; k++) items[k].is_packed ^= (int32_t)(best.flipped >> k & 1);
    packer->steps += 4 * count;
    return (acf_packed){acf_max(most, best.profit) + error, fractional + error, rate};
}

#include "capacitated.h"
#include "common/memory.h"

/* Of a facility, over the members of the last group that has met it. */
typedef struct {
    double cost;
    int32_t group; /* plus one */
    int32_t members;
} sum;

int acf_group_rows(const acf_problem *p, int32_t groups, const int32_t *member_start,
                   const int32_t *member, int32_t *start, int32_t *facility, double *cost) {
    acf_arena scratch = {0};
    sum *sums;
    if (!ACF_TAKE(&scratch, sums, p->facilities)) return ACF_NO_MEMORY;
    start[0] = 0;
    for (int32_t g = 0, count = 0; g < groups; start[++g] = count) {
        const int32_t size = member_start[g + 1] - member_start[g];
        for (int32_t at = member_start[g]; at < member_start[g + 1]; at++) {
            const int32_t *row = p->customer_start + member[at];
            for (int32_t k = row[0]; k < row[1]; k++) {
                const int32_t i = p->assignment_facility[k];
                if (sums[i].group != g + 1) sums[i] = (sum){.group = g + 1};
                sums[i].cost += p->assignment_cost[k];
                if (++sums[i].members == size) facility[count] = i, cost[count++] = sums[i].cost;
            }
        }
    }
    acf_release(&scratch);
    return ACF_OK;
}

/* A generator whose whole state is one word, so that a seed gives the same run everywhere. */
#ifndef ACF_LOCAL_SEARCH_RANDOM_H
#define ACF_LOCAL_SEARCH_RANDOM_H

#include <stdint.h>

static inline uint32_t acf_random_below(uint64_t *state, uint32_t limit) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(((*state >> 32) * limit) >> 32);
}

#endif

/* Allocation for constructors that check once, at their end. */
#ifndef ACF_ALLOCATE_H
#define ACF_ALLOCATE_H

#include <stdbool.h>
#include <stdlib.h>

/* Zeroed, with one spare element. Sets *failed if memory runs out. */
static inline void *acf_array(size_t count, size_t size, bool *failed) {
    void *array = calloc(count + 1, size);
    if (!array) *failed = true;
    return array;
}

#endif

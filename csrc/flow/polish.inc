/* The vector loops of polish.h. kernel.inc says what they are built on. */

INLINE int32_t own_row(const acf_block *block, int32_t row) {
    return row ? row - block->row_offset : 0;
}

/* What each lane pays for the slot's link, or less than 0. */
INLINE vec payment(const acf_block *block, const acf_region_slot *slot) {
    const vec difference = sub(load(&block->potential[slot->head - block->row_offset]),
                               load(&block->potential[own_row(block, slot->tail)]));
    return slot->costs < 0 ? difference
                           : sub(difference, load(&block->assignment_cost[slot->costs]));
}

static void charge_block(acf_block *block) {
    const acf_region_slot *end = block->slots + block->slot_count;
    for (const acf_region_slot *slot = block->slots; slot < end; slot++)
        block->unpaid[slot->link] -= sum_lanes(greater(payment(block, slot), splat(0)));
}

/* Takes the block's loads off the links, and gives each slot its lengths. */
INLINE void share_out(acf_block *block) {
    const vec zero = splat(0);
    for (int32_t s = 0; s < block->slot_count; s++) {
        const acf_region_slot *slot = &block->slots[s];
        const vec signed_payment = payment(block, slot), paid = greater(signed_payment, zero);
        const float total = sum_lanes(paid), unpaid = (float)block->unpaid[slot->link];
        const vec head = load(&block->potential[slot->head - block->row_offset]);
        const vec sharing = slot->costs < 0
                             ? is_above(head, zero)
                             : is_above(signed_payment, splat(-block->most_rise));
        const float lanes = sum_lanes(sharing);
        const float share = (unpaid > 0 ? unpaid : 0) / (lanes > 1 ? lanes : 1);
        const float room = total + (unpaid < 0 ? unpaid : 0);
        const float kept = (room > 0 ? room : 0) / (total > FLT_MIN ? total : FLT_MIN);
        vec length = mul_add(sharing, splat(share), mul(paid, splat(kept)));
        if (slot->costs >= 0) length = add(length, load(&block->assignment_cost[slot->costs]));
        store(&block->length[s], length);
        block->unpaid[slot->link] += total;
    }
}

/* One pass of Bellman and Ford, against the arcs. False if no distance fell since the last. */
INLINE bool relax(acf_block *block) {
    bool fallen = false;
    for (int32_t s = 0; s < block->slot_count;) {
        const int32_t head = block->slots[s].head, row = head - block->row_offset;
        const vec here = load(&block->distance[row]);
        const bool fresh = sum_lanes(sub(load(&block->relaxed_at[row]), here)) > 0;
        store(&block->relaxed_at[row], here);
        fallen |= fresh;
        for (; s < block->slot_count && block->slots[s].head == head; s++) {
            if (!fresh) continue;
            acf_lanes *there = &block->distance[own_row(block, block->slots[s].tail)];
            store(there, lesser(add(here, load(&block->length[s])), load(there)));
        }
    }
    return fallen;
}

static void polish_block(acf_block *block) {
    enum { MOST_PASSES = 40 };
    const vec highest = add(load(&block->potential[1]), splat(block->most_rise));
    share_out(block);
    for (int32_t r = 0; r < block->row_count; r++) {
        store(&block->distance[r], highest);
        store(&block->relaxed_at[r], highest);
    }
    store(&block->distance[1], splat(0));
    for (int pass = 0; pass < MOST_PASSES && relax(block); pass++) continue;
    const vec price = load(&block->distance[0]);
    for (int32_t r = 1; r < block->row_count; r++)
        store(&block->potential[r], greater(sub(price, load(&block->distance[r])), splat(0)));
    charge_block(block);
}

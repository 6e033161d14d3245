"""Whether customers fit into sites at their largest sizes, as far as a short search can tell."""

import math

import numpy as np

from aconfl_fast.arrays import Flags

from .instance import Instance
from .instance.planning import demand_of
from .instance.values import SLACK

# For each of the two searches: about a second.
MAX_STEPS = 1_000_000
_UNSERVED = -1


def can_serve(instance: Instance, usable: Flags, required: Flags, wanted: float) -> bool | None:
    """Whether these sites can serve the required customers, and a demand of `wanted` in all.

    One of the two is empty: a coverage requires no customer in particular.
    """
    largest = np.full(len(usable), -np.inf)
    np.maximum.at(largest, instance.size_facility, instance.size_capacity * (1 + SLACK))
    room, demand = np.abs(largest), demand_of(instance)
    site, customer = instance.assignment_facility, instance.assignment_customer
    fits = usable[site] & (demand[customer] <= room[site])
    servable, assured = np.zeros((2, len(demand)), np.bool_)
    servable[customer[fits]] = True
    assured[customer[fits & (room[site] == np.inf)]] = True
    if (required & ~servable).any():
        return False

    # The demand that may still be left out, of the customers that compete for room.
    spare = math.fsum(demand[servable].tolist()) - wanted if wanted else 0.0
    competing = servable & ~assured & (demand > 0) & (required | (wanted > 0))
    if spare < 0 or not competing.any():
        return spare >= 0
    options: dict[int, list[int]] = {j: [] for j in np.flatnonzero(competing).tolist()}
    rows = fits & competing[customer]
    for j, i in sorted(set(zip(customer[rows].tolist(), site[rows].tolist(), strict=True))):
        options[j].append(i)
    order = sorted(options, key=lambda j: (-demand[j], len(options[j])))
    amounts, choices = demand[order].tolist(), [options[j] for j in order]

    if (split := _split_freely(amounts, choices, room.tolist())) is not None:
        left_out, shares = split
        if left_out > spare + SLACK * math.fsum(amounts):
            return False
        for sites, share in zip(choices, shares, strict=True):
            sites.sort(key=lambda i: -share.get(i, 0.0))
    return _search(amounts, choices, room.tolist(), spare)


def _split_freely(
    amounts: list[float], choices: list[list[int]], room: list[float]
) -> tuple[float, list[dict[int, float]]] | None:
    """If customers could be split, the least demand left out, and each one's share by site."""
    shares: list[dict[int, float]] = [{} for _ in amounts]
    guests: list[set[int]] = [set() for _ in room]
    # Sites that are full, and from which no demand can be moved to one that is not.
    jammed: set[int] = set()
    left_out, steps = 0.0, 0
    for newcomer, amount in enumerate(amounts):
        while amount > 0:
            # For each site, who would move into it, and out of which.
            move = {i: (newcomer, _UNSERVED) for i in choices[newcomer] if i not in jammed}
            queue = list(move)
            for site in queue:
                if room[site] > 0:
                    break
                for guest in guests[site]:
                    steps += len(choices[guest]) // 8 + 1
                    for other in choices[guest]:
                        if other not in move and other not in jammed:
                            move[other] = guest, site
                            queue.append(other)
            else:
                jammed.update(queue)
                left_out += amount
                break
            if steps > MAX_STEPS:
                return None
            path = [(site, *move[site])]
            while (source := path[-1][2]) != _UNSERVED:
                path.append((source, *move[source]))
            moved = min(amount, room[site], *(shares[j][source] for _, j, source in path[:-1]))
            amount, room[site] = amount - moved, room[site] - moved
            for into, guest, source in path:
                shares[guest][into] = shares[guest].get(into, 0.0) + moved
                guests[into].add(guest)
                if source != _UNSERVED:
                    shares[guest][source] -= moved
                    if shares[guest][source] <= 0:
                        guests[source].discard(guest)
    return left_out, shares


def _search(
    amounts: list[float], choices: list[list[int]], room: list[float], spare: float
) -> bool | None:
    """Try every way to place the customers in turn. Staying unserved is one more site."""
    room.append(spare)
    for sites in choices:
        sites.append(_UNSERVED)
    # For each customer placed, which of its choices it took, and the room there before.
    placed: list[tuple[int, float]] = []
    choice = 0
    for _ in range(MAX_STEPS + sum(map(len, choices))):
        turn = len(placed)
        if turn == len(amounts):
            return True
        if choice == len(choices[turn]):
            if not placed:
                return False
            choice, before = placed.pop()
            room[choices[turn - 1][choice]] = before
        elif amounts[turn] <= room[site := choices[turn][choice]]:
            placed.append((choice, room[site]))
            room[site] -= amounts[turn]
            choice = -1
        choice += 1
    return None

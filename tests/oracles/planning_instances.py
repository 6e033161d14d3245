"""Seeded instances that cross demands, sizes, offices, coverage and budget with all the rest."""

import itertools
import random

from aconfl_fast.model.instance import Instance

from .crossing import COST_SCHEMES
from .instances import COST_LISTS, VARIANTS, medium_lists, small_lists
from .planning import least_spending

KEYS = ("demands", "sizes", "offices", "coverage", "budget")
_EXCLUDED = ({"offices", "no root"}, {"coverage", "budget"}, {"budget", "penalties"})
STRUCTURES = [
    chosen
    for size in range(len(KEYS + VARIANTS) + 1)
    for chosen in itertools.combinations(KEYS + VARIANTS, size)
    if set(chosen) & set(KEYS) and not any(pair <= set(chosen) for pair in _EXCLUDED)
]
random.Random(0).shuffle(STRUCTURES)
CROSSINGS = len(STRUCTURES) * len(COST_SCHEMES)
# Under these a MIP solver's tolerances do no harm.
ORDINARY_SCHEMES = ("as drawn", "thirds")


def planning_instance(number, scheme=None):
    return Instance.from_lists(**planning_lists(number, scheme))


def planning_lists(number, scheme=None):
    """Small enough to enumerate. CROSSINGS numbers from 0 give each scheme with each structure."""
    turn, place = divmod(number, len(STRUCTURES))
    structure, rng = STRUCTURES[place], random.Random(f"planning-{number}")
    scheme = scheme or list(COST_SCHEMES)[(turn + place) % len(COST_SCHEMES)]
    # The larger of two, since a capacity seldom binds among few sites and customers.
    lists = max(
        (small_lists(2 * number + k, structure) for k in range(2)),
        key=lambda drawn: len(drawn["facilities"]) * len(drawn["customers"]),
    )
    _add_keys(rng, lists, structure)
    for key in (*COST_LISTS, "sizes", "offices"):
        for row in lists.get(key, []):
            row[-1] = COST_SCHEMES[scheme](rng, row[-1])
    if "budget" in structure:
        spending = least_spending(Instance.from_lists(**lists))
        prices = sorted(set(spending[spending < 1e200].tolist())) or [1]
        # Often just what some plan costs.
        lists["budget"] = rng.choice(prices) * rng.choice([1, 1, 1, 0.999, rng.random()])
    return lists | {"name": f"planning-{number}"}


def medium_planning_instance(seed):
    """Up to about 35 nodes and 30 customers with ordinary costs, for the MIP."""
    structure, rng = STRUCTURES[seed % len(STRUCTURES)], random.Random(f"medium-planning-{seed}")
    lists = medium_lists(seed, rng.choice(["streets", "streets", "location", "covering"]))
    _add_keys(rng, lists, structure)
    if "budget" in structure:
        lists.pop("penalties", None)
        site, link = (rng.choice(lists[key])[-1] for key in ("facilities", "assignments"))
        lists["budget"] = rng.randint(1, 8) * site + rng.randint(5, 15) * link
    return Instance.from_lists(**lists | {"name": f"medium-planning-{seed}"})


def _add_keys(rng, lists, structure):
    """All but the budget."""
    costs = [row[-1] for key in COST_LISTS for row in lists.get(key, [])]
    demand = dict.fromkeys(lists["customers"], 1)
    if "demands" in structure:
        draw, share = _demand_drawer(rng), rng.choice([0.6, 1, 1])
        lists["demands"] = [[customer, draw()] for customer in demand if rng.random() < share]
        demand |= dict(lists["demands"])
    if "sizes" in structure:
        lists["sizes"] = _sizes(rng, lists, demand, costs)
    if "offices" in structure:
        links = lists.get("arcs", []) + lists.get("edges", [])
        nodes = {row[0] for row in lists["facilities"]} | {v for link in links for v in link[:2]}
        offices = rng.sample(sorted(nodes), min(rng.randint(1, 4), len(nodes)))
        offices += [0] * (0 in nodes and 0 not in offices and rng.random() < 0.7)
        lists["offices"] = [
            [node, rng.choice([0, 1, 1, 2]) * rng.choice(costs)] for node in offices
        ]
        lists["root"] = lists["root_candidates"] = None
    if "coverage" in structure:
        total = sum(demand.values())
        some = sum(amount for amount in demand.values() if rng.random() < 0.7)
        just_met = some / total if total else 1
        lists["coverage"] = rng.choice([0, 0.5, 0.9, 1, just_met, just_met, rng.random()])


def _demand_drawer(rng):
    return rng.choice(
        [
            lambda: rng.randint(0, 2),
            lambda: rng.randint(1, 9),
            lambda: rng.randint(5, 50),
            lambda: rng.choice([0, 1, 1, 2, 12]),
            lambda: rng.randint(0, 5) / 10,
            lambda: rng.randint(1, 6) / 3,
            lambda: round(rng.uniform(0, 5), 2),
            lambda: 4,
        ]
    )


def _sizes(rng, lists, demand, costs):
    """One catalogue for all sites, or sizes of their own. Some are larger and cheaper, or equal."""
    sites, amounts = [site for site, _ in lists["facilities"]], list(demand.values()) or [1]
    enough = max(*amounts, sum(amounts) * rng.uniform(1, 3) / len(sites))

    def capacity():
        if rng.random() < 0.5:
            # Some customers fill it exactly, but for the rounding of their sum.
            count = rng.randint(1, min(len(amounts), 1 + 2 * len(amounts) // len(sites)))
            return round(sum(rng.sample(amounts, count)), 12)
        return round(enough * rng.choice([0, 0.5, *[1, 1, 1.2, 1.5] * 2]), rng.choice([0, 1]))

    def catalogue():
        capacities = sorted(capacity() for _ in range(rng.choice([1, 1, 2, 3])))
        prices = [rng.choice([0, 1, 1]) * rng.choice(costs) for _ in capacities]
        return list(zip(capacities, sorted(prices) if rng.random() < 0.8 else prices, strict=True))

    shared, share = rng.choice([None, catalogue()]), rng.choice([0.6, 1, 1])
    sized = [site for site in sites if site == sites[0] or rng.random() < share]
    rows = [[site, *size] for site in sized for size in shared or catalogue()]
    return rng.sample(rows, len(rows))

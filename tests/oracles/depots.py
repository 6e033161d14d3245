"""Seeded instances of location under capacities, on a core that is free or cheap."""

import random

from aconfl_fast.model.instance import Instance

from .crossing import COST_SCHEMES

DEMANDS = [
    lambda rng: rng.randint(3, 12),
    lambda rng: rng.randint(0, 4),
    lambda rng: rng.randint(20, 90),
    lambda rng: rng.randint(1, 9) / 10,
    lambda rng: rng.uniform(1, 5),
    lambda rng: rng.randint(10**11, 10**12),
    lambda rng: 3,
]


def depots(seed, sites=4, customers=7, scheme=None):
    """Sites are often exactly full. Some instances have penalties, a coverage, or no solution."""
    rng = random.Random(f"depots-{seed}")
    priced = COST_SCHEMES[scheme or list(COST_SCHEMES)[seed % len(COST_SCHEMES)]]
    draw, places = rng.choice(DEMANDS), range(1, sites + 1)
    demand = [draw(rng) for _ in range(customers)]

    def cost(least, most):
        return priced(rng, rng.randint(least, most))

    def sizes(site):
        counts = [rng.randint(2, 1 + 3 * customers // sites) for _ in range(rng.choice([1, 1, 2]))]
        return [(site, sum(rng.sample(demand, count)), cost(0, 3 * count)) for count in counts]

    has_core = rng.random() < 0.25
    lists = {
        "edges": [(rng.randrange(site), site, cost(0, 4) if has_core else 0) for site in places],
        "facilities": [(site, cost(5, 30)) for site in places],
        "assignments": [
            (site, customer, cost(0, 20))
            for customer in range(customers)
            for site in rng.sample(places, rng.randint(sites - 1, sites))
        ],
        "demands": list(enumerate(demand)),
        "sizes": [row for site in places if site == 1 or rng.random() < 0.9 for row in sizes(site)],
    }
    if rng.random() < 0.15:
        lists["penalties"] = [(customer, cost(10, 40)) for customer in range(0, customers, 2)]
    if rng.random() < 0.15:
        lists["coverage"] = rng.choice([0.5, 0.8])
    return Instance.from_lists(root=0, name=f"depots-{seed}", **lists)

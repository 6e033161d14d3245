"""Seeded housing estates along one road, where the ports are scarce and the reach is short."""

import random

from aconfl_fast.model.instance import Instance


def estate(seed, sites=7, homes=13):
    rng = random.Random(f"estate-{seed}")
    demands = [rng.choice([1, 1, 2, 3, 5] if seed % 2 else [1]) for _ in range(homes)]
    ports = max(*demands, round(rng.uniform(1.4, 2.6) * sum(demands) / sites))
    prices = [(ports, 0), (2 * ports + 1, rng.randint(8, 25))][: rng.choice([1, 1, 2])]
    places = [rng.uniform(0.5, sites + 0.5) for _ in range(homes)]
    shortcuts = [(0, rng.randint(2, sites), rng.randint(5, 30)) for _ in range(2)]
    return Instance.from_lists(
        name=f"estate-{seed}",
        root=0,
        edges=[(k, k + 1, rng.randint(1, 12)) for k in range(sites)] + shortcuts,
        facilities=[(k, rng.randint(15, 30)) for k in range(1, sites + 1)],
        assignments=[
            (k, f"home {j}", round(9 * abs(place - k)) + rng.randint(0, 3))
            for j, place in enumerate(places)
            for k in range(1, sites + 1)
            if abs(place - k) < 1.9
        ],
        demands=[(f"home {j}", demand) for j, demand in enumerate(demands)],
        sizes=[(k, *price) for k in range(1, sites + 1) if rng.random() < 0.9 for price in prices],
        coverage=rng.choice([None, None, 0.5, 0.8]),
    )

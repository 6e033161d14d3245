"""Small instances in which every cost scheme meets every structure."""

import itertools
import random

from aconfl_fast.model.instance import Instance

from .instances import COST_LISTS, VARIANTS, small_lists


def _forbidden(amount, share):
    return lambda rng, cost: amount if rng.random() < share else cost


COST_SCHEMES = {
    "as drawn": lambda rng, cost: cost,
    "tiny": lambda rng, cost: cost * 1e-9,
    "thirds": lambda rng, cost: cost / 3,
    "huge": lambda rng, cost: cost * 1e12,
    "forbidden": _forbidden(1e12, 0.15),
    "forbidden beside fractions": lambda rng, cost: _forbidden(1e13, 0.3)(rng, cost + rng.random()),
    "forbidden past a double's digits": _forbidden(1e17, 0.3),
    "forbidden at any size": lambda rng, cost: _forbidden(10.0 ** rng.randint(6, 200), 0.3)(
        rng, cost
    ),
    "tiny fractions": lambda rng, cost: cost + rng.randint(0, 9) * 1e-6,
    "large and whole": lambda rng, cost: round(cost * 1e5) + rng.randint(0, 2),
    "a large constant": lambda rng, cost: cost + 1e7,
    "far apart": lambda rng, cost: cost * 10.0 ** rng.randint(-6, 6),
}
STRUCTURES = [
    chosen for size in range(len(VARIANTS) + 1) for chosen in itertools.combinations(VARIANTS, size)
]
CROSSINGS = len(COST_SCHEMES) * len(STRUCTURES)


def with_costs(lists, change):
    rows = {key: lists.get(key, []) for key in COST_LISTS}
    changed = {key: [[*row[:-1], change(row[-1])] for row in rows[key]] for key in rows}
    return Instance.from_lists(**lists | changed)


def crossed_instance(number):
    """Any CROSSINGS numbers in a row give each pair of a scheme and a structure once."""
    rest, scheme = divmod(number, len(COST_SCHEMES))
    lists = small_lists(number, STRUCTURES[rest % len(STRUCTURES)])
    rng, change = random.Random(f"costs-{number}"), list(COST_SCHEMES.values())[scheme]
    return with_costs(lists | {"name": f"crossed-{number}"}, lambda cost: change(rng, cost))

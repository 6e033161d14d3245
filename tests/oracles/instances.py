"""Seeded instances. The `_lists` functions give the keywords of `Instance.from_lists`."""

import itertools
import math
import random

from aconfl_fast.model.instance import Instance


def small_instance(seed):
    return Instance.from_lists(**small_lists(seed))


def medium_instance(seed, kind=None):
    return Instance.from_lists(**medium_lists(seed, kind))


def small_lists(seed, variants=None):
    """At most 9 nodes, with every oddity that a user's graph can have. Some are infeasible."""
    rng = random.Random(seed)
    cost = _cost_drawer(rng)
    nodes = range(rng.choice([1, 2, 3, 4, 5, 5, 6, 6, 7, 7, 8, 8, 9, 9]))
    # A backbone keeps most instances feasible; the nodes that it skips may be out of reach.
    links = [(rng.randrange(node), node) for node in nodes[1:] if rng.random() < 0.9]
    links += [(rng.choice(nodes), rng.choice(nodes)) for _ in range(rng.randint(0, 3 * len(nodes)))]
    two_way = rng.choice([0, 0, 0.5, 1])
    lists = {"name": f"small-{seed}", "root": 0, "arcs": [], "edges": []}
    for link in links:
        lists["edges" if rng.random() < two_way else "arcs"].append([*link, cost()])

    hosts = nodes if rng.random() < 0.4 or len(nodes) == 1 else nodes[1:]
    sites = rng.sample(hosts, max(rng.randint(1, len(hosts)), rng.randint(1, len(hosts))))
    opening_weight, service_weight = rng.choice([0, 1, 1, 3]), rng.choice([0, 1, 1, 3])
    lists["facilities"] = [[site, opening_weight * cost()] for site in sites]
    lists["customers"] = list(range(rng.choice([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10])))
    choices = rng.choice([2, 3, 3, 12])
    lists["assignments"] = [
        [site, customer, service_weight * cost()]
        for customer in lists["customers"]
        for site in rng.choices(sites, k=choices if rng.random() < 0.85 else rng.randint(0, 8))
    ]
    return _with_variants(rng, lists, cost, 0.35, variants)


def medium_lists(seed, kind=None):
    """Up to about 40 nodes, mostly with a gap in the LP. The seed picks `kind` unless given."""
    kind = kind or MEDIUM_KINDS[seed % len(MEDIUM_KINDS)]
    rng = random.Random(f"{kind}-{seed}")
    lists = {"name": f"{kind}-{seed}", "root": 0, **_BUILDERS[kind](rng)}
    lists["customers"] = sorted({customer for _, customer, _ in lists["assignments"]})
    dearest = max(row[-1] for key in COST_LISTS for row in lists.get(key, []))
    lists = _with_variants(rng, lists, lambda: rng.randint(0, dearest), 0.15)
    if rng.random() < 0.3:
        for row in itertools.chain.from_iterable(lists.get(key, []) for key in COST_LISTS):
            row[-1] = round(row[-1] * rng.uniform(0.95, 1.05), 3)
    return lists


def _cost_drawer(rng):
    return rng.choice(
        [
            lambda: rng.randint(0, 1),
            lambda: rng.randint(0, 3),
            lambda: rng.randint(4, 6),
            lambda: rng.randint(1, 100),
            lambda: rng.choice([0, rng.randint(1, 20)]),
            lambda: rng.randint(0, 8) / 10,
            lambda: round(rng.uniform(0, 10), 3),
        ]
    )


def _with_variants(rng, lists, cost, chance, variants=None):
    """Independently: drop the root, name candidates, force sites either way, allow penalties.

    Each is taken by chance, unless `variants` names those to take.
    """

    def takes(variant):
        return rng.random() < chance if variants is None else variant in variants

    sites = [site for site, _ in lists["facilities"]]
    if takes("no root"):
        lists["root"] = None
        if rng.random() < 0.5:
            links = lists.get("arcs", []) + lists.get("edges", [])
            nodes = sorted({*sites, *(node for link in links for node in link[:2])})
            lists["root_candidates"] = rng.sample(nodes, rng.randint(1, min(3, len(nodes))))
    if takes("forced open") and "forced_open" not in lists:
        lists["forced_open"] = rng.sample(sites, rng.randint(1, 1 + len(sites) // 3))
    free = [site for site in sites if site not in lists.get("forced_open", [])]
    if takes("forced closed") and free:
        lists["forced_closed"] = rng.sample(free, rng.randint(1, 1 + (len(free) > 3)))
    if takes("penalties"):
        share = rng.choice([0.3, 0.7, 1])
        optional = [customer for customer in lists["customers"] if rng.random() < share]
        lists["penalties"] = [[customer, cost() + cost()] for customer in optional]
    return lists


def _streets(rng):
    """A grid with streets missing, and customers that reach only the sites nearby."""
    width, height = rng.randint(4, 7), rng.randint(4, 5)
    places = list(itertools.product(range(width), range(height)))
    edges = [
        [first, second, rng.randint(8, 14)]
        for (first, here), (second, there) in itertools.combinations(enumerate(places), 2)
        if math.dist(here, there) == 1
        and (here[1] == there[1] or not here[0] or rng.random() < 0.6)
    ]
    sites = rng.sample(range(len(places)), rng.randint(8, 12))
    assignments = []
    for customer in range(rng.randint(15, 30)):
        home = (rng.uniform(0, width - 1), rng.uniform(0, height - 1))
        nearest = sorted((math.dist(home, places[site]), site) for site in sites)
        for distance, site in nearest[: rng.randint(2, 4)]:
            assignments.append([site, customer, round(3 * distance)])
    return {"edges": edges, "facilities": [[s, 25] for s in sites], "assignments": assignments}


def _steiner(rng):
    """A symmetric Steiner tree problem: each terminal touches two hubs of nearly equal cost."""
    hubs = range(1, rng.randint(7, 9))
    terminals = range(hubs.stop, hubs.stop + rng.randint(12, 15))
    edges = [[0, hub, rng.randint(10, 12)] for hub in hubs]
    pairs = rng.sample(list(itertools.combinations(hubs, 2)), len(terminals))
    edges += [[hub, t, 10] for t, pair in zip(terminals, pairs, strict=True) for hub in pair]
    for node in range(terminals.stop, terminals.stop + rng.randint(0, 4)):
        ends = rng.sample(range(node), rng.randint(1, 3))
        edges += [[end, node, rng.randint(4, 12)] for end in ends]
    if rng.random() < 0.7:
        # Dear last steps keep the tree from passing through terminals, which widens the gap.
        edges = [[u, v, cost + 20 * ((u in terminals) + (v in terminals))] for u, v, cost in edges]
    return {
        "edges": edges,
        "facilities": [[terminal, 0] for terminal in terminals],
        "forced_open": list(terminals),
        "assignments": [],
    }


def _location(rng):
    """Facility location with Körkel–Ghosh costs, on a core that is free or cheap."""
    sites, customers = range(1, rng.randint(10, 15)), range(rng.randint(15, 25))
    dearest_arc, opening = rng.choice([0, 30]), rng.choice([60, 120, 200])
    links = [(0, site) for site in sites] + [rng.sample(sites, 2) for _ in sites]
    return {
        "arcs": [[*link, rng.randint(0, dearest_arc)] for link in links],
        "facilities": [[site, opening + rng.randint(0, 20)] for site in sites],
        "assignments": [[s, c, rng.randint(100, 200)] for s in sites for c in customers],
    }


def _covering(rng):
    """Each customer has two or three sites of nearly equal cost, on a sparse directed core."""
    nodes = range(rng.randint(12, 18))
    sites = rng.sample(nodes, rng.randint(9, 12))
    links = [(rng.randrange(node), node) for node in nodes[1:]]
    links += [rng.sample(nodes, 2) for _ in range(2 * len(nodes))]
    choices, dearest_arc = rng.randint(2, 3), rng.choice([2, 8, 20])
    return {
        "arcs": [[*link, rng.randint(dearest_arc // 2, dearest_arc)] for link in links],
        "facilities": [[site, rng.randint(10, 12)] for site in sites],
        "assignments": [
            [site, customer, rng.randint(0, 2)]
            for customer in range(rng.randint(18, 30))
            for site in rng.sample(sites, choices)
        ],
    }


VARIANTS = ("no root", "forced open", "forced closed", "penalties")
COST_LISTS = ("arcs", "edges", "facilities", "assignments", "penalties")
_BUILDERS = {"streets": _streets, "steiner": _steiner, "location": _location, "covering": _covering}
MEDIUM_KINDS = tuple(_BUILDERS)

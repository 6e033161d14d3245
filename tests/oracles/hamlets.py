"""Instances that are made of separate parts."""

from aconfl_fast.model.instance import Instance


def rooted(lists):
    """The same lists with node 0 as their root, and no facility there for parts to compete over."""
    kept = {key: rows for key, rows in lists.items() if key in ("arcs", "edges", "facilities")}
    links = {key: [[*(end + 1 for end in row[:-1]), row[-1]] for row in kept[key]] for key in kept}
    return links | {
        "name": lists["name"],
        "root": 0,
        "arcs": [*links.get("arcs", []), [0, 1, 3]],
        "assignments": [
            [site + 1, customer, cost] for site, customer, cost in lists["assignments"]
        ],
        "forced_open": [site + 1 for site in lists.get("forced_open", [])],
        "penalties": lists.get("penalties", []),
    }


def hamlets(parts):
    """They meet only in the root, so the optimum is the sum of those of each part, `rooted`."""
    whole = {key: [] for key in ("arcs", "edges", "facilities", "assignments", "penalties")}
    forced_open = []
    for number, lists in enumerate(map(rooted, parts)):
        for key, rows in whole.items():
            for *ends, cost in lists.get(key, []):
                is_link = key in ("arcs", "edges")
                rows.append(
                    [*(0 if is_link and not end else f"{number}-{end}" for end in ends), cost]
                )
        forced_open += [f"{number}-{site}" for site in lists["forced_open"]]
    return Instance.from_lists(name="hamlets", root=0, forced_open=forced_open, **whole)


def villages_on_a_trunk(count):
    """Each has three sites of which any two serve all. The optimum is 25 for each."""
    edges, facilities, assignments = [], [], []
    for village in range(count):
        edges.append([village, village + 1, 5])
        for k in range(3):
            edges.append([village + 1, f"{village}-{k}", 1])
            facilities.append([f"{village}-{k}", 9])
            assignments += [[f"{village}-{(k + step) % 3}", f"{village}-{k}", 0] for step in (0, 1)]
    return Instance.from_lists(root=0, edges=edges, facilities=facilities, assignments=assignments)

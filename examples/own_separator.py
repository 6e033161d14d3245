"""A separator of your own: aCuts from `min_cut`, added to the weaker zCuts setting."""

from scipy.sparse import csr_array

from aconfl_fast import Cut, generate, min_cut, solve

instance = generate("A", seed=4, facilities=15, customers=15, others=5, core_weight=3)
number = {node: k for k, node in enumerate(instance.node_ids)}
sink = len(number)


def a_cuts(point):
    core = [(x, number[s], number[t]) for (s, t), x in point.arcs.items() if x > 0]
    for customer in instance.customer_ids:
        served = {i: a for (i, j), a in point.assignments.items() if j == customer}
        arcs = core + [(a, number[i], sink) for i, a in served.items()]
        x, tails, heads = zip(*arcs, strict=True)
        graph = csr_array((x, (tails, heads)), shape=(sink + 1, sink + 1))
        cut = min_cut(graph.indptr, graph.indices, graph.data, instance.root, sink)
        if cut.value < 0.999:
            far = {node for node, k in number.items() if cut.sink_side[k]}
            entering = {(s, t): 1 for s, t in point.arcs if s not in far and t in far}
            outside = {(i, customer): 1 for i in served if i not in far}
            yield Cut(arcs=entering, assignments=outside, at_least=1)


for separators in ([], [a_cuts]):
    result = solve(instance, setting="zCuts", separators=separators)
    print(result.objective, "root bound", result.stats["root_bound"], result.stats["cuts"])

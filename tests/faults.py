"""Tests the tests: python -m tests.faults [--certificates] [--sample N] [WORD]

It builds a copy of the package in which an environment variable switches on one fault in a
reduction, a bound or a cut. Then it runs the tests for each fault, or for those whose name holds
WORD, and fails if one goes unseen. With --certificates it solves with each fault instead, and fails
if the checker accepts a false bound.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from .solver.ledger import under_a_fault

CHECKOUT = Path(__file__).resolve().parent.parent
CHECKER = "src/aconfl_fast/checker.py"


def _method(name):
    return f"test_optima.py::test_each_method_on_small_instances[{name}]"


def _branching(name):
    return f"test_optima.py::test_instances_that_need_branching[{name}]"


# By a word in the name of a fault or its file, the tests under tests/solver to see it soonest.
FIRST_TESTS = {
    "rim: ": ["transform/test_regions.py"],
    "second_look": ["engine/test_steiner_search.py"],
    "quotas: ": ["test_quotas.py", "ledger/test_quota_rules.py"],
    "checker's drops": ["home/test_certificates.py"],
    "drops: ": ["home/test_optima.py"],
    "unforced": ["../editing/test_forcing.py"],
    "editing/": ["../editing/test_edits.py"],
    "town's": ["test_town_explorer.py"],
    "pruning": ["test_pruning.py"],
    "provinces": ["engine/test_provinces.py"],
    "session": ["test_revisions.py"],
    "revision": ["test_revisions.py"],
    **dict.fromkeys(["regions", "explorer", "tradeoff", "curve"], ("test_curve.py",)),
    "separators miss": ["transform/test_binding_cuts.py"],
    "disjunction": ["engine/test_neighbourhoods.py"],
    "budget": ["test_budget.py"],
    "checkpoint": ["test_checkpoint.py"],
    "checker": ["ledger/test_rules.py", "ledger/test_minimal_plans.py", "ledger"],
    "ledger": ["ledger/test_limits.py", "ledger/test_certified_optima.py"],
    "knapsack": ["bounds/test_knapsack.py"],
    "shortage": ["transform/test_shortage.py"],
    "tree: ": ["engine/test_steiner_search.py"],
    **dict.fromkeys(["capacit", "propagate", "tolls", "borders", "sizes"], ("test_capacities.py",)),
    **dict.fromkeys(["prizes", "root_cases"], ("transform/test_prize_rules.py",)),
    "reduce_parts": [_method("split")],
    **dict.fromkeys(
        ["undirected", "bottlenecks", "extension", "_steiner.c", "_links", "_stars", "_separators"],
        ("transform/test_steiner_rules.py", "transform/test_presolve.py"),
    ),
    "subsets": ["bounds/test_subsets.py"],
    "csrc/frontier": ["bounds/test_frontier.py"],
    "presolve/": [_method("presolve"), "transform/test_presolve.py"],
    "common/parts": ["engine/test_splitting.py"],
    "splitting": ["engine/test_splitting.py"],
    "subtrees": ["engine/test_subtrees.py"],
    "windows": ["heuristics/test_windows.py"],
    "survey's": ["engine/test_narrowing.py"],
    "loads": ["test_districts.py"],
    "districts": ["test_districts.py"],
    "steiner_trees": ["bounds/test_steiner_trees.py"],
    "csrc/ufl": ["../core/test_dive.py"],
    **dict.fromkeys(
        ["engine/dive", "leaves", "engine/rounds", "engine/race"], ("engine/test_dive.py",)
    ),
    "separation": ["bounds/lp/test_safe_bounds.py", "bounds/lp/test_connectivity.py"],
    "lp/": ["bounds/lp/test_cutting_planes.py"],
    "flow": [_method("flow"), _branching("flow")],
    "paths": [_method("flow"), _branching("flow")],
    "precision": [_method("lp"), "test_stopping.py"],
    "": ["test_numbers.py::test_every_cost_scheme_with_every_structure"],
}
LATER_TESTS = [
    "test_capacities.py",
    "transform",
    "bounds",
    "test_graphs.py",
    "test_optima.py",
    "test_numbers.py",
]

# By file and name: an expression, and a wrong one to take its place.
FAULTS = {
    "csrc/presolve/reduce_core.c": {
        "undercut arcs": ("d->distance[v] <= p->arc_cost[a]", "1"),
        "arcs into a dominator": ("acf_dominates(d, v, p->tail[*a])", "p->tail[*a] > v"),
        "cheapest way in": ("d->mandatory[v] && least > 0", "least > 0"),
        "free arcs": ("!acf_dominates(d, p->tail[*a], v)", "p->tail[*a] > v"),
        "bypass": ("only_successor(d, v, *a) == -2", "0"),
        "dead ends": ("end - first > 1", "0"),
    },
    "csrc/presolve/reduce_customers.c": {
        "other facilities": ("p->opening_cost[i] + p->assignment_cost[other]", "0"),
        "served alone": ("p->opening_cost[i] + cost", "cost"),
        "only facility": ("p->customer_start[j + 1] > first + 1", "0"),
        "free facility": ("d->mandatory[p->facility_node[i]]", "1"),
        "required node": ("p->customer_start[j + 1] == first + 1", "1"),
        "a neighbour's choices": (
            "covers(p, stamp, place, j, other, length)",
            "k - first + 1",
        ),
        "twin customers": ("p->assignment_cost[first + k]", "0"),
    },
    "csrc/presolve/reduce_prizes.c": {
        "prizes: a free way to join": ("part[0] + cost_to_join", "part[0]"),
        "prizes: a shared facility": ("users[i] > 1", "0"),
        "prizes: not the cheapest edge": ("has_grown[u] ? least : own_least", "INFINITY"),
        "prizes: one end too poor": ("worth(p, prize_at[t])", "INFINITY"),
        "prizes: required from afar": (
            "top.key + p->arc_cost[a] <= prize",
            "p->arc_cost[a] <= prize",
        ),
        "prizes: counted twice on a walk": ("top.key >= loss[v]", "loss[v] == 0"),
        "prizes: shifted in part": (
            "d->p.arc_cost[d->in_arc[at]]",
            "2 * d->p.arc_cost[d->in_arc[at]]",
        ),
    },
    "csrc/frontier/dominance.c": {
        "rim: any joined state wins": ("cost - finer->cost", "cost - finer->cost - 9"),
        "rim: a new tree need not be reached": ("inside & (one | other)", "1"),
        "rim: a way round is cheap": ("extra - MARGIN * cost", "2 * extra"),
    },
    "src/aconfl_fast/solver/engine/second_look.py": {
        "second look: some links are lost": (
            "problem.of_links(domain) != ZERO",
            "(problem.of_links(domain) != ZERO) & (np.arange(problem.num_links) % 9 < 8)",
        ),
    },
    "csrc/presolve/reduce_regions.c": {
        "rim: most states decide": ("uses[e] < all", "2 * uses[e] < all"),
        "rim: a site is forgotten": ("g->rank[s->d->p.facility_node[i]] < 0", "0"),
    },
    "csrc/frontier/layers.c": {
        "frontier: a tree is left loose": (
            "label != acf_own_label(w->leaving_shift[k])",
            "label != acf_own_label(w->leaving_shift[k]) || !acf_slots_with(labels, label)",
        ),
        "frontier: no leaf pays": ("cost < 0", "0"),
        "frontier: the first way stays": (
            "((acf_state *)w->states.items)[*entry - 1].cost <= cost",
            "1",
        ),
    },
    "csrc/frontier/plan.c": {
        "frontier: the dearer direction": ("acf_min(there, other)", "acf_max(there, other)"),
        "frontier: one banned direction": ("is_banned(g, domain, back)", "1"),
    },
    "csrc/prizes/clusters.c": {
        "prizes: a cluster reaches too far": ("w->has_edge_costs ? g->p.arc_cost[a] : 0", "0"),
        "prizes: too few seeds": ("w->prize[v] > in->cost", "w->prize[v] > 3 * in->cost + 1"),
    },
    "csrc/prizes/moats.c": {
        "prizes: moats leave arcs unpaid": ("m->unpaid[a->arc] - paid", "m->unpaid[a->arc]"),
    },
    "csrc/prizes/root_cases.c": {
        "prizes: the unspent is lost": (
            "m->around[root] + m->unspent",
            "m->around[root] + 0.9 * m->unspent",
        ),
        "prizes: one-way costs": ("p->arc_cost[back] == in->cost", "1"),
    },
    "csrc/presolve/reduce_capacities.c": {
        "capacities: no choice": (
            "p->customer_start[j + 1] > k + 1",
            "p->customer_start[j + 1] > k + 2",
        ),
        "capacities: seats": ("p->capacity[i] -= p->demand[j]", "0"),
        "capacities: lifted limits": (
            "offered[i] <= p->capacity[i]",
            "offered[i] <= p->capacity[i] + 1",
        ),
    },
    "csrc/common/capacities.h": {
        "capacities: room": ("!acf_is_limited(p, facility) || p->demand[customer] == 0", "1"),
        "capacities: sure": ("(p->demand[customer] == 0 && !acf_has_siblings(p, facility))", "1"),
    },
    "csrc/common/propagate.c": {
        "tree: turning back": ("a->tail == v", "a->tail >= v"),
        "capacities: room left": (
            "p->demand[o->customer] > room",
            "p->demand[o->customer] >= room",
        ),
        "capacities: last choice": ("possible == 1", "possible == 2"),
    },
    "src/aconfl_fast/solver/bounds/lp/capacity_cuts.py": {
        "capacities: covers": (
            "demand[own] >= demand[cover[0]]",
            "demand[own] >= demand[cover[-1]]",
        ),
        "capacities: neighbourhoods": ("np.minimum(held % divisor, rest) / rest", "0 * held"),
    },
    "csrc/flow/tolls.c": {"capacities: rent": ("toll[i] * p->capacity[i]", "0")},
    "src/aconfl_fast/solver/engine/districts/borders.py": {
        "capacities: guests' fares": ("price[guest] - fare", "price[guest]"),
        "capacities: refund": ("float(rent[~self._has_home].sum())", "0.0"),
    },
    "src/aconfl_fast/solver/transform/sizes.py": {
        "capacities: useful sizes": (
            "np.minimum(instance.size_capacity[size], offered[owner])",
            "np.minimum(instance.size_capacity[size], offered[owner] / 2)",
        ),
    },
    "csrc/presolve/dominators.c": {
        "dominators": ("s->semidominator[least] < s->semidominator[u]", "0"),
        "mandatory nodes": ("!acf_dominates(d, v, other)", "0"),
    },
    "csrc/presolve/reduce_parts.c": {
        "tiny parts' trees": ("t->tree_cost[t->best_superset[set | bit]]", "INFINITY"),
        "tiny parts' openings": ("p->opening_cost[q->facilities[k]]", "0"),
    },
    "csrc/common/parts.c": {
        "parts that share a facility": ("p->opening_cost[i] > 0", "0"),
        "capacities: shared by parts": ("acf_is_limited(p, i)", "0"),
    },
    "csrc/flow/loads.c": {"cells' loads": ("rise > 0 ? rise : 0", "0")},
    "src/aconfl_fast/solver/engine/splitting.py": {
        "unfinished parts": ("outcome.complete", "True"),
    },
    "src/aconfl_fast/solver/engine/subtrees.py": {
        "unfinished subtrees": ("not outcome.complete", "False"),
    },
    "src/aconfl_fast/solver/engine/districts/cells.py": {
        "districts' shares": ("(cost - to_home) * portion", "cost * portion"),
    },
    "src/aconfl_fast/solver/engine/survey.py": {
        "survey's slack": ("duals.link_cost.clip(0)", "duals.link_cost.clip(0) + 1"),
        "survey's open nodes": ("(self._current, *self._waiting)", "(self._current,)"),
    },
    "src/aconfl_fast/solver/engine/districts/narrowing.py": {
        "survey's ceiling": ("piece.raised_by + room", "piece.raised_by - room"),
    },
    "src/aconfl_fast/solver/engine/districts/searches.py": {
        "unfinished districts": (
            "outcome.bound - piece.raised_by",
            "outcome.cost - piece.raised_by",
        ),
    },
    "src/aconfl_fast/solver/heuristics/windows/cutting.py": {
        "windows' loose subtrees": ("host_tops[host_tops > 0]", "host_tops[:0]"),
        "windows' turned arcs": (
            "np.where(back < 0, 0, problem.arc_cost[back] - problem.arc_cost[self._arc[1:]])",
            "0.0 * back",
        ),
    },
    "csrc/presolve/undirected.c": {
        "symmetry": ("p->arc_cost[back] != p->arc_cost[a]", "0"),
    },
    "csrc/common/bottlenecks.h": {"slivers": ("0.5 / nodes", "5.0")},
    "csrc/common/bottlenecks.c": {
        "ranks": ("acf_max(row[k], row[k + half])", "acf_min(row[k], row[k + half])"),
    },
    "csrc/presolve/reduce_steiner.c": {
        "bottleneck": ("acf_max(ends, between)", "ends"),
        "distance to a terminal": ("acf_max(g->to_base[u], g->to_base[v])", "0"),
        "nearest vertex": ("p->arc_cost[best] + onward", "onward"),
        "nearest vertex's terminal": ("g->base[v] == t", "0"),
    },
    "csrc/presolve/reduce_links.c": {
        "special vertex": ("g->to_base[u] + edge->length + g->to_base[v]", "edge->length"),
    },
    "csrc/presolve/extension.c": {
        "stretches": (
            "(tree[from].degree == 2 ? stretch[from] : 0) + tree[to].length",
            "longest[from] + tree[to].length",
        ),
        "spans: the distance of other ends": ("known->ends != ends", "!known->ends"),
        "spans": ("acf_is_shorter(span, cost)", "acf_is_shorter(0.8 * span, cost)"),
        "open leaves": ("x->is_open[v] || x->work > x->last_step", "x->work > x->last_step"),
    },
    "csrc/presolve/reduce_stars.c": {
        "replaced nodes": ("(x->stars[v] & ~ACF_PATHS)", "0"),
    },
    "csrc/presolve/reduce_separators.c": {
        "cuts at any node": ("d->mandatory[v]", "1"),
        "cuts within a component": ("component[p->head[a]] != component[v]", "p->head[a] > v"),
    },
    "csrc/subsets/network.c": {
        "subsets: overloads": ("load > a->excess", "0"),
        "subsets: required nodes": ("end == first + 1", "end > first"),
    },
    "csrc/subsets/labels.c": {
        "subsets: slack": (
            "acf_potential(&d->network, s->subset, v)",
            "1.1 * acf_potential(&d->network, s->subset, v)",
        ),
        "subsets: ties": ("d->visits[v].cost * (1 - MARGIN)", "d->visits[v].cost * (1 + MARGIN)"),
        "subsets: barred by all": ("first[w] | second[w]", "~(uint64_t)0"),
    },
    "csrc/subsets/subsets.c": {
        "subsets: order at the root": (
            "(labels[b].subset & seen) == wanted",
            "labels[b].subset == wanted",
        ),
    },
    "csrc/flow/evaluate.c": {
        "flow bound's overloads": ("fixed == ACF_FREE && reduced < 0", "0"),
        "flow bound's open facilities": ("domain[i] == ACF_ONE", "domain[i] != ACF_ZERO"),
        "capacities: best size": (
            "choose_sizes(p, domain, load)",
            "0 * choose_sizes(p, domain, load)",
        ),
    },
    "csrc/knapsack/packing.c": {
        "knapsack: pruned packings": ("further.per_unit * fabs(next.excess)", "1e300"),
        "knapsack: unfinished search": ("acf_max(most, best.profit)", "best.profit"),
    },
    "csrc/knapsack/relaxation.c": {
        "knapsack: exact fit": ("demand <= room", "demand < room"),
        "knapsack: estimated sites": ("rate * bin->room", "0"),
        "knapsack: best size": ("r->bin[b].value < r->bin[site->best].value", "0"),
        "knapsack: total room": ("site->room <= spare", "site->room < spare"),
        "knapsack: rounding error": (
            "paid + of_sites - r->error",
            "(paid + of_sites) * (1 + 1e-12)",
        ),
    },
    "csrc/knapsack/penalties.c": {
        "knapsack: taking": ("most - others - items[n].profit", "most - others"),
        "knapsack: dropping": ("most - best_split(before, after, room)", "most - before[room]"),
        "knapsack: fractional penalties": ("packed.fractional - packed.most", "0"),
        "knapsack: closing a site": ("r->spare - site->room", "r->spare - 2 * site->room"),
        "knapsack: closing a size": ("site->end > site->first + 1", "0"),
        "knapsack: leaving other sites": ("bound - t->to_drop[k]", "bound"),
    },
    "src/aconfl_fast/solver/bounds/knapsack.py": {
        "knapsack: tree": (
            "self._trees.cost(terminals[:MOST_TERMINALS])",
            "2 * self._trees.cost(terminals)",
        ),
    },
    "csrc/ufl/batch.c": {
        "dive's overpaid facilities": ("acf_min(reduced, 0)", "0.9 * acf_min(reduced, 0)"),
        "dive's cap": (
            "k < end ? acf_float_below(p->assignment_cost[k] * shrink) : NO_CAP",
            "NO_CAP",
        ),
    },
    "csrc/ufl/record.h": {"dive's rounding": ("value * (1 - 0x1p-23)", "value * (1 + 0x1p-20)")},
    "csrc/ufl/dive.c": {
        "dive's closing": ("reduced >= gap", "1.5 * reduced >= gap"),
        "dive's opening": ("reduced <= -gap", "1.5 * reduced <= -gap"),
        "dive's mean of shares": ("(1 - weight) * node->share[i]", "node->share[i]"),
    },
    "csrc/ufl/shares.c": {
        "dive's common share": ("s->is_common_due = s->must_leave_root", "s->is_common_due = true"),
        "dive's ascent": ("s->share[m->facility] += rise", "s->share[m->facility] += 1.1 * rise"),
    },
    "csrc/common/paths.c": {
        "fixing arcs": ("weight[a] + onward[p->head[a]]", "2 * weight[a] + onward[p->head[a]]"),
        "fixing facilities": ("from_root[v] + serving", "from_root[v] + 2 * serving"),
        "fixing assignments": ("from_root[v] + cost", "from_root[v] + 2 * cost"),
        "fixing nodes": ("from_root[v] + onward[v]", "2 * from_root[v] + onward[v]"),
    },
    "csrc/separation/lagrangian.c": {
        "LP bound": ("(value == ACF_FREE && least < 0)", "0"),
        "LP fixing": ("fabs(least)", "2 * fabs(least)"),
        "signs of the duals": ("u < 0 && row >= program->num_equations", "0"),
    },
    "csrc/separation/connectivity.c": {"aCuts": ("use_inside ? 0 : 1", "1")},
    "src/aconfl_fast/solver/bounds/lp/formulation.py": {
        "capacities: rows": ("scale * capacity", "scale * (capacity - 1)"),
        "closed facilities": (
            "columns[self.reduced.assignment_facility] == ZERO",
            "columns[self.reduced.assignment_facility] != ONE",
        ),
    },
    "src/aconfl_fast/solver/bounds/flow/method.py": {
        "flow bound's fixing open": (
            "np.minimum(duals.link_cost[:count], 0)",
            "-abs(duals.link_cost[:count])",
        ),
    },
    "src/aconfl_fast/solver/engine/dive.py": {
        "dive's first fixing": ("np.minimum(reduced_cost, 0)", "-abs(reduced_cost)"),
        "checkpoint's dive": ("self.resumed.domains", "self.resumed.domains[:1]"),
        "dive's hands": ("stack.nodes[k::width]", "stack.nodes[k :: width + 1]"),
    },
    "src/aconfl_fast/solver/engine/rounds.py": {
        "dive's raised target": ("(self.proven + self.target) / 2", "1.02 * self.target"),
    },
    "src/aconfl_fast/solver/engine/race.py": {
        "dive's trials": ("min(bound, self._search.cutoff)", "self._search.cutoff"),
    },
    "src/aconfl_fast/solver/engine/saved.py": {
        "checkpoint's nodes": (
            "replace(node)",
            "replace(node, bound=node.bound + node.depth % 2 * 1e9)",
        ),
        "checkpoint's changed stage": ("Node(stage.bound)", "Node(math.inf)"),
    },
    "src/aconfl_fast/solver/engine/leaves.py": {
        "dive's leaves": ("False, None", "True, None"),
    },
    "src/aconfl_fast/solver/bounds/steiner_trees.py": {
        "exact trees": ("range(1, len(terminals))", "range(1, min(2, len(terminals)))"),
    },
    "src/aconfl_fast/solver/controls/precision.py": {
        "cutoff": (
            "max(self.unit - self.error(cost), self.tolerance * cost)",
            "max(2 * self.unit - self.error(cost), self.tolerance * cost)",
        ),
        "rounding": ("math.ceil(bound / self.unit)", "math.ceil(bound / self.unit) + 1"),
    },
    "src/aconfl_fast/solver/goals/budget.py": {
        "budget's whole units": ("math.ceil(least / self._unit - 1e-3)", "least // self._unit + 2"),
        "budget's least demand": ("demand[demand > 0].min()", "demand.max()"),
        "budget's cost to beat": ("(math.floor(most_cost / unit) + 1)", "(most_cost // unit)"),
        "budget's unfinished searches": ("search.bound >= search.best_cost", "True"),
    },
    "src/aconfl_fast/solver/goals/coverage.py": {
        "pruning: a coverage's bound": (
            "self._known.least_cost(self._most_unserved)",
            "self._known.least_cost(0)",
        ),
    },
    "src/aconfl_fast/solver/goals/pruning.py": {
        "pruning's sizes": ("holds.argmax(axis=1)", "0"),
        "pruning's penalties": ("self._penalty[is_out]", "self._penalty[:0]"),
    },
    "src/aconfl_fast/solver/engine/provinces.py": {
        "provinces' unfinished searches": (
            "outcome.bound - piece.raised_by",
            "outcome.cost - piece.raised_by",
        ),
        "provinces' offset": ("self._cells.offset", "self._cells.offset + 1"),
    },
    "src/aconfl_fast/solver/goals/curve.py": {
        "curve's carried bounds": ("each.coverage <= point.coverage", "True"),
    },
    "src/aconfl_fast/solver/goals/explorer.py": {
        "curve's unfinished lines": (
            "min(search.bound, search.precision.proven(search.best_cost))",
            "search.best_cost",
        ),
    },
    "src/aconfl_fast/solver/goals/pilot.py": {
        "town's lines": ("toll * self._room", "toll * (self._room + 1)"),
        "town's bare penalties": (
            "own.assignment_cost[leaving]",
            "own.assignment_cost[leaving] + 1",
        ),
    },
    "src/aconfl_fast/solver/transform/skeleton.py": {
        "town's junctions": ("neighbours <= 2", "neighbours <= 3"),
        "town's returns": (
            "np.bincount(head, minlength=problem.num_nodes) != 1",
            "np.bincount(head, minlength=problem.num_nodes) > 2",
        ),
    },
    "src/aconfl_fast/solver/goals/regions.py": {
        "curve's needed sites": (
            "np.flatnonzero(each & ~self.closed)",
            "np.flatnonzero(each & ~self.closed)[:1]",
        ),
        "curve's dominated assignments": (
            "cost <= penalty[customer]",
            "(2 * cost <= penalty[customer]) | is_unserved",
        ),
    },
    "src/aconfl_fast/solver/goals/tradeoff.py": {
        "curve's regions": (
            "min(each.least_cost(unserved) for each in self.regions)",
            "self.regions[0].least_cost(unserved)",
        ),
        "budget's regions": (
            "min(region.least_unserved(most_cost) for region in self.regions)",
            "self.regions[0].least_unserved(most_cost)",
        ),
    },
    "src/aconfl_fast/solver/transform/shortage.py": {
        "shortage of whole customers": (
            "len(np.unique(capacities.demand[customer[_firsts(customer, 1)]])) <= 1",
            "True",
        ),
        "shortage with penalties": ("instance.penalty == np.inf", "True"),
    },
    "src/aconfl_fast/solver/ledger/book.py": {
        "ledger drops a needed dual": ("below[k] < min(case.spare.bound, bound)", "False"),
        "ledger's goal": ("self._exact.in_units(cutoff)", "self._exact.in_units(cutoff / 2)"),
    },
    "src/aconfl_fast/solver/ledger/dive_log.py": {
        "ledger swaps a dive's cases": ("[closed, opened]", "[opened, closed]"),
    },
    "src/aconfl_fast/solver/engine/districts/exact_pieces.py": {
        "ledger's shares": ("shares * (SAFE / SCALE)", "shares * (1.01 / SCALE)"),
    },
    "src/aconfl_fast/solver/home/relaxation.py": {
        "drops: trenches keep their shares": ("town.link_cost - self.share", "town.link_cost"),
        "drops: taken edges keep their shares": ("self.is_open[rows.where]", "1"),
        "drops: feeder counts twice": (
            "town.span - feeder[is_fed]",
            "town.span - 2 * feeder[is_fed]",
        ),
        "drops: homes pay for their group": ("cost[choice] * self._part[customer]", "cost[choice]"),
    },
    "src/aconfl_fast/solver/home/fibre.py": {
        "drops: cabinets' surplus": ("surplus.sum()", "surplus.sum() / 2"),
    },
    "src/aconfl_fast/solver/home/search.py": {
        "drops: a case too few": ("(*case.banned, link)", "(*case.banned, link, link - 1)"),
    },
    CHECKER: {
        "checker's drops: shares paid twice": (
            "(left * (case == 0))[allowed]",
            "town.cost[allowed]",
        ),
        "checker's drops: taken shares": (
            "paid.of_edges * (case[edge] == 0)",
            "paid.of_edges * (1 + case[edge])",
        ),
        "checker's drops: ceiling": ("paid.ceiling[capped]", "2 * paid.ceiling[capped] + 2**46"),
        "checker's drops: parts": ("town.part[customer]", "1"),
        "checker's drops: reach": ("longer <= town.reach", "longer < town.reach * 0.99 + 1"),
        "checker's undercut rows": (
            "(far[p.node] + p.opening)[p.facility]",
            "p.opening[p.facility]",
        ),
        "checker's rises": ("p.length - load", "p.length - load // 2"),
        "checker's overload": (
            "bound_from(p, -overload, price, gain, p.opening - rent, np.maximum(left, 0))",
            "bound_from(p, 0, price, gain, p.opening - rent, np.maximum(left, 0))",
        ),
        "checker's rent": ("amount.astype(object)", "2 * amount.astype(object)"),
        "checker's fees": ("-p.overload", "0"),
        "checker's fixed rows": (
            "excess[p.facility] + bound.row_excess < room",
            "excess[p.facility] + bound.row_excess + 1 < room",
        ),
        "checker's needed sites": (
            "is_alone & (bound.site_loss >= room)",
            "is_alone & (bound.site_loss >= room - 1)",
        ),
        "checker's goal": ("min(least, goal)", "least"),
        "checker's seats": (
            "demand[p.customer] <= capacity[p.facility]",
            "demand[p.customer] < capacity[p.facility]",
        ),
        "checker's forks": ("np.bincount(into).max(initial=0) <= 1", "True"),
        "checker's witnesses": (
            "with_rows(p, p.cost <= ceiling[p.customer])",
            "with_rows(p, p.cost < ceiling[p.customer])",
        ),
        "checker's leaders": ("np.array_equal(ranking[twin], ranking)", "True"),
        "checker's guests": ("np.bincount(customer) < end - first", "first < 0"),
        "checker's shares": ("np.all(each >= 0)", "True"),
        "checker's cases": ("min(least, known)", "known"),
        "checker's narrowing": ("max(goal - bound.value, 0)", "max(goal - bound.value - 1, 0)"),
        "checker's open sites": (
            "join(price, -loss[loss > 0], excess[p.opened])",
            "join(price, -loss[loss > 0], 2 * excess[p.opened])",
        ),
        "checker's reached nodes": ("arcs - least[p.head]", "arcs"),
        "checker's order": ("(p.facility <= facility[p.customer])", "0"),
        "checker's room": ("(offer == 0)", "True | (offer == 0)"),
        "checker's blend": ("(1024 - share) * p.fee", "1024 * p.fee"),
        "checker's stage": ("all(np.isin(*pair).all() for pair in pairs)", "True"),
        "checker's worth": ("Fraction(amount) / count", "Fraction(unit)"),
    },
    "src/aconfl_fast/solver/transform/normalise.py": {
        "separators miss a plan": ("self.user_rows.allow(solution)", "True"),
    },
    "src/aconfl_fast/solver/goals/cheapest.py": {
        "root's price too high": ("self._price > root_price.MOST_EXCESS * fitting", "False"),
    },
    "src/aconfl_fast/solver/engine/disjunction.py": {
        "neighbourhood closes a site too many": (
            "live[first[best] : stop]",
            "live[first[best] : stop + 1]",
        ),
        "neighbourhood bars its last site": ("live[stop]", "live[stop - 1]"),
    },
    "src/aconfl_fast/solver/session.py": {
        "revision keeps the bound after any edit": (
            'changes.keys() <= {"force_open", "force_closed"}',
            "True",
        ),
        "revision keeps the bound when a site is freed": (
            "(before.forced_closed <= self.instance.forced_closed).all()",
            "True",
        ),
        "revision keeps the bound when a site may close": (
            "(before.forced_open <= self.instance.forced_open).all()",
            "True",
        ),
        "revision takes the bound of another instance": (
            "self.result.instance is self.instance",
            "True",
        ),
    },
    "src/aconfl_fast/solver/goals/revision/__init__.py": {
        "revision frees far customers": (
            "self._customer_away <= radius",
            "self._customer_away <= 2 * radius",
        ),
        "revision grows too soon": ("(False, True)[bool(near.all()) :]", "(False,)"),
    },
    "src/aconfl_fast/solver/goals/revision/old_plan.py": {
        "revision misses a forced site": (
            "instance.forced_open & ~self.is_open",
            "instance.forced_open & False",
        ),
        "revision misses an overload": (
            "holds(capacity[:-1], self.loads(self.server != NONE))",
            "True",
        ),
        "revision misses a long route": ("length > limit * (1 + SLACK)", "False"),
    },
    "src/aconfl_fast/solver/goals/revision/part.py": {
        "revision takes a part for the whole": ("near.all() and self._free.all()", "near.all()"),
        "revision closes a far cabinet": ("(old.is_open & ~is_near)", "False"),
        "revision resizes a far cabinet": ("(is_near[site] | old.is_chosen)", "True"),
        "revision forgets the ports in use": (
            "whole.size_capacity - self._load[site]",
            "whole.size_capacity",
        ),
        "revision forgets what is spent": ("_sum(old.price[self._stays_served])", "0.0"),
        "revision forgets who is served": ("_sum(demand[self._stays_served])", "0.0"),
        "revision forgets a span's feeder": ("self._whole.span is not None", "False"),
    },
    "src/aconfl_fast/model/unforced.py": {
        "a run costs the same from every end": (
            "whole.arc_cost + surcharge[whole.arc_head]",
            "whole.arc_cost + 0",
        ),
        "a run's facility may serve homes": ("1.001 * reach + 1", "0.0"),
        "a forced customer takes no port": (
            "plain.size_capacity - load[plain.size_facility]",
            "plain.size_capacity",
        ),
        "a forced customer adds no coverage": (
            "_sum(load) / (1 - SLACK)",
            "0.0",
        ),
    },
    "src/aconfl_fast/model/forced_lines.py": {
        "unforced: the span binds no feeder": ("whole.span is None", "True"),
        "unforced: the nearest home stands for all": (
            "choices[j][0].length",
            "-choices[j][0].length",
        ),
        "unforced: a shorter drop costs no more": ("x.cost - choices[j][0].cost", "0.0"),
    },
    "src/aconfl_fast/editing/editor.py": {
        "an edit that widens keeps the bound": (
            "len(instance.edits) - len(old.edits) <= draft.narrowing",
            "True",
        ),
        "a withdrawn edit keeps the bound": (
            "old.edits == instance.edits[: len(old.edits)]",
            "True",
        ),
    },
    "src/aconfl_fast/solver/transform/root_price.py": {
        "root's price too low": ("best_cost - unavoidable", "(best_cost - unavoidable) / 20"),
    },
}


QUOTA_FAULTS = {
    "csrc/common/capacities.h": {
        "presolve opens a counted site": ("!acf_is_counted(p, facility)", "true"),
    },
    "csrc/common/quotas.c": {
        "too little is paid back": ("levy[q] * room", "levy[q] * (room - 1)"),
        "a quota is full too soon": ("!room", "room <= 1"),
    },
    "csrc/presolve/reduce.c": {
        "tiny parts are solved apart": ("!d->p.quotas.mark", "true"),
    },
    "csrc/flow/evaluate.c": {
        "an open site pays its levy twice": (
            "domain[i] == ACF_FREE ? acf_levy_on(p, levy, i) : 0",
            "acf_levy_on(p, levy, i)",
        ),
    },
    "csrc/ufl/batch.c": {
        "the dive levies an open site": ("!b->low[c].lane[l]", "true"),
    },
    "src/aconfl_fast/core/problem.py": {
        "the districts keep the levies": ("self.quotas.refund(levy)", "0.0"),
    },
    "src/aconfl_fast/core/quotas.py": {
        "presolve leaves too little room": ("room[binds]", "np.maximum(room[binds] - 1, 0)"),
    },
    "src/aconfl_fast/solver/transform/quotas.py": {
        "one absence too few": ("len(members) - least", "max(len(members) - least - 1, 0)"),
        "a dear site makes up the number": (
            "(instance.opening_cost == 0)",
            "(instance.opening_cost >= 0)",
        ),
    },
    "src/aconfl_fast/solver/transform/quota_obstacles.py": {
        "customers that share a site count apart": (
            "forced + len(apart) <= most",
            "forced + len(apart) < most",
        ),
    },
    CHECKER: {
        "the checker pays nothing back": ("each * count", "0"),
        "the checker's prune opens a counted site": (
            "np.isin(p.facility, p.quotas.facility)",
            "NONE",
        ),
        "the checker's quota is overfull too soon": (
            "room_in_quotas(p) < 0",
            "room_in_quotas(p) <= 0",
        ),
    },
}
for file, faults in QUOTA_FAULTS.items():
    FAULTS.setdefault(file, {}).update({f"quotas: {name}": faults[name] for name in faults})


def plant(folder):
    for file, faults in FAULTS.items():
        text = (folder / file).read_text()
        is_c = file.endswith((".c", ".h"))
        for name, (right, wrong) in faults.items():
            assert text.count(right) == 1, f"{file}: {right!r} is not there exactly once"
            if is_c:
                either = f'(!strcmp(getenv("FAULT"), "{name}") ? ({wrong}) : ({right}))'
            else:
                either = (
                    f'(({wrong}) if __import__("os").environ["FAULT"] == "{name}" else ({right}))'
                )
            text = text.replace(right, either)
        (folder / file).write_text("#include <stdlib.h>\n#include <string.h>\n" * is_c + text)


def witness(site, fault):
    """The first test that fails, or None."""
    file = next(file for file, faults in FAULTS.items() if fault in faults)
    first = next(tests for word, tests in FIRST_TESTS.items() if word in f"{file} {fault}")
    found = first_failure(site, fault, first) or first_failure(site, fault, LATER_TESTS)
    print(f"{fault}: {found or 'NOT SEEN'}", flush=True)
    return found


def first_failure(site, fault, tests):
    command = [sys.executable, "-m", "pytest", "-qx", "--tb=no", "-rf"]
    command += [f"tests/solver/{test}" for test in tests]
    environment = os.environ | {"PYTHONPATH": str(site), "FAULT": fault}
    done = subprocess.run(command, cwd=CHECKOUT, env=environment, capture_output=True, text=True)
    failed = [
        line.split(" - ")[0] for line in done.stdout.splitlines() if line.startswith("FAILED")
    ]
    return failed[0] if failed else "a crash" if done.returncode < 0 else None


def proves_nothing_false(site, samples, fault):
    command = [sys.executable, "-m", under_a_fault.__name__, samples]
    environment = os.environ | {"PYTHONPATH": str(site), "FAULT": fault}
    done = subprocess.run(command, cwd=CHECKOUT, env=environment, capture_output=True, text=True)
    found = Counter(done.stdout.splitlines())
    print(f"{fault}: {dict(found)}{', and a crash' * (done.returncode < 0)}", flush=True)
    return done.returncode <= 0 and not found[under_a_fault.FALSE_PROOF]


def main():
    parser = argparse.ArgumentParser("python -m tests.faults", description=__doc__)
    parser.add_argument("word", nargs="?", default="")
    parser.add_argument("--certificates", action="store_true")
    parser.add_argument("--sample", type=int, metavar="N", help="try only so many faults")
    parser.add_argument("--seed", help="any text, which chooses the sample")
    args = parser.parse_args()
    files = [file for file in FAULTS if not (args.certificates and file == CHECKER)]
    names = [name for file in files for name in FAULTS[file] if args.word in name]
    if args.sample:
        names = random.Random(args.seed).sample(names, min(args.sample, len(names)))
    with tempfile.TemporaryDirectory() as folder:
        source, site = Path(folder, "source"), Path(folder, "site")
        shutil.copytree(CHECKOUT, source, ignore=shutil.ignore_patterns(".*", "*.so", "build"))
        plant(source)
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site]
        subprocess.run([*install, source], check=True)
        passes = partial(witness, site)
        if args.certificates:
            under_a_fault.store_samples(samples := Path(folder, "samples"))
            passes = partial(proves_nothing_false, site, samples)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return 0 if all(list(pool.map(passes, names))) else 1


if __name__ == "__main__":
    sys.exit(main())

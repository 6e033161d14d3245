import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from aconfl_fast import InputError, from_frames, from_networkx, solve
from aconfl_fast.report.plan import Plan

FRAMES = {
    "edges": pd.DataFrame({"From": [0, 1], "To": [1.0, 2.0], "Cost": [5, 2.5]}),
    "facilities": pd.DataFrame({"node": [1, 2], "cost": [10, 12]}).set_index("node"),
    "assignments": pd.DataFrame({"007": [3, 8], "12": [np.nan, 1]}, index=[1, 2]),
}
ROWS = [[1, "007", 3], [2, "007", 8], [2, "12", 1]]


@pytest.mark.parametrize(
    "assignments",
    [
        FRAMES["assignments"],
        FRAMES["assignments"].rename_axis("site"),
        pd.DataFrame(ROWS, columns=["facility", "customer", "cost"]).convert_dtypes(),
        pd.DataFrame(ROWS, columns=["facility", "customer", "cost"]).set_index("facility"),
    ],
)
def test_frames(assignments):
    data = from_frames(**FRAMES | {"assignments": assignments}, root=np.int64(0)).to_dict()
    assert data["edges"] == [[0, 1, 5], [1, 2, 2.5]]
    assert data["facilities"] == [[1, 10], [2, 12]]
    assert data["assignments"] == ROWS


def test_a_long_id_beside_a_float_column_keeps_its_digits():
    edges = pd.DataFrame({"from": [0, 1, 1], "to": [1, 2, 2**60 + 1], "cost": [0.5] * 3})
    assert 2**60 + 1 in from_frames(**FRAMES | {"edges": edges}, root=0).node_ids


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA])
def test_a_missing_cost_in_a_frame(missing):
    edges = FRAMES["edges"].assign(Cost=[5, missing])
    with pytest.raises(InputError, match=r"data frame edges, row 1, column C \(cost\).*empty"):
        from_frames(**FRAMES | {"edges": edges}, root=0)


def test_graphs_keep_their_directions():
    edges = [("a", "b", {"cost": 9}), ("a", "b", {"cost": 7}), ("b", "a", {"cost": 4})]
    rest = {"facilities": {"b": 1}, "assignments": {("b", "farm"): 2}, "root": "a"}
    assert solve(from_networkx(nx.MultiDiGraph(edges), **rest)).objective == 10
    assert solve(from_networkx(nx.MultiDiGraph(edges), both_ways=True, **rest)).objective == 7
    assert solve(from_networkx(nx.MultiGraph(edges), **rest)).objective == 7


def test_a_street_graph_as_osmnx_makes_it():
    graph = nx.MultiDiGraph(crs="epsg:4326", created_with="OSMnx 2.0.1")
    graph.add_node(np.int64(2**33), x=25.0, y=60.0)
    graph.add_node(7, x=25.002, y=60.0, cabinet=100)
    bend = [(25.002, 60.0), (25.0015, 60.001), (25.0005, 60.001), (25.0, 60.0)]
    graph.add_edge(7, 2**33, length=285.5, oneway=True, geometry=shapely.LineString(bend))
    instance = from_networkx(
        graph,
        weight="length",
        price=2,
        root=2**33,
        facilities="cabinet",
        assignments=pd.DataFrame({"cost": [5], "customer": ["farm"], "facility": [7]}),
    )
    plan = Plan(solve(instance))
    assert plan.result.objective == 676
    assert plan.trenches[0].length_m == 285.5
    assert plan.fibre.lines().lists() == [list(map(list, bend[::-1]))]
    assert "OpenStreetMap" in plan.credit


def test_a_street_graph_that_osmnx_rebuilt_from_frames_is_two_way():
    graph = nx.MultiDiGraph([(2, 1, {"cost": 5, "osmid": 9, "oneway": True})], crs="epsg:4326")
    instance = from_networkx(graph, facilities={2: 1}, assignments={(2, "farm"): 2}, root=1)
    assert solve(instance).objective == 8
    assert "OpenStreetMap" in instance.survey["credit"]


@pytest.mark.parametrize(
    ("graph", "changes", "message"),
    [
        (nx.Graph([(0, 1)]), {}, r"edge \(0, 1\): the attribute 'cost' is missing"),
        (nx.Graph([(0, 1, {"cost": np.nan})]), {}, "is nan"),
        (nx.grid_2d_graph(2, 2), {}, "relabel_nodes"),
        (nx.Graph([(0, 1, {"cost": 1})]), {"root": "0"}, "root '0' is not in the graph"),
        (nx.Graph([(0, 1, {"cost": 1})]), {"facilities": {2: 1}}, "facility 2 is not in"),
        (nx.Graph([(0, 1, {"cost": 1})]), {"facilities": [1]}, r"expected \(node, cost\)"),
        (nx.Graph([(0, 1, {"cost": 1})]), {"price": "40"}, "price must be"),
    ],
)
def test_graph_refusals(graph, changes, message):
    with pytest.raises(InputError, match=message):
        from_networkx(graph, **{"facilities": {1: 1}, "assignments": [], "root": 0} | changes)

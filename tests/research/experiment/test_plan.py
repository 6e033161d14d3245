from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from aconfl_fast import InputError, Instance
from aconfl_fast.research.experiment.plan import ALL_SETTINGS, plan
from aconfl_fast.research.experiment.scenarios import Scenario
from aconfl_fast.research.experiment.sources import listed_sources, named_source
from aconfl_fast.research.experiment.summary import group
from tests.io.common import SAMPLES
from tests.oracles.test_planning import village


def ids(name="area1.json", scenario="base", setting="auto", seed=0, **options):
    runs = plan([named_source(name)], [Scenario.parse(scenario)], [setting], [seed], options)
    return runs[0].id


def test_an_id_follows_what_is_run_and_not_where_it_is_kept(instances):
    first = ids()
    assert ids(str(Path("area1.json").resolve())) == first
    others = [ids("area2.json"), ids(scenario="base:core=2"), ids(setting="aCuts"), ids(seed=1)]
    others.append(ids(time_limit=5.0))
    Path("area1.json").write_bytes(Path("area3.json").read_bytes())
    assert len({first, *others, ids()}) == 7


def test_the_papers_sets_get_its_time_limits(data):
    sources = listed_sources(data / "reference.csv", ["A", "B", "C", "D"])
    runs = plan(sources, [], ALL_SETTINGS, [0], {})
    limits = Counter((run.source.set, run.options["time_limit"]) for run in runs)
    assert limits == {("A", 1800): 100, ("B", 7200): 100, ("C", 7200): 80, ("D", 7200): 80}
    assert plan(sources, [], ["auto"], [0], {"time_limit": 30})[0].options == {"time_limit": 30}


def test_a_pair_is_one_instance(data):
    instance = named_source(f"{data}/steiner/steinc5.txt+{data}/ufl/Kcapmp1.txt").load()
    assert (len(instance.node_ids), len(instance.customer_ids)) == (500, 200)


def test_a_plus_may_be_part_of_a_name(instances):
    Path("a+b").touch()
    assert named_source("a+b").paths == (Path("a+b"),)
    assert named_source("a+b+area1.json").paths == (Path("a+b"), Path("area1.json"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_list_as_a_spreadsheet_saves_it(instances, encoding):
    text = "Areas\r\n\r\nFiles; Name ;Set;note\r\narea1.json;Ä;north;\r\n;;;\r\n"
    Path("list.csv").write_bytes(text.encode(encoding))
    (source,) = listed_sources(Path("list.csv"), None)
    assert (source.set, source.name, source.paths) == ("north", "Ä", (Path("area1.json"),))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "found no rows"),
        ("A,one,gone.json", "line 2: there is no file gone.json"),
        ("A,one", "line 2: no files given"),
        ("A,one,area1.json\nA,one,area2.json", "line 3: one is listed twice"),
        ("B,one,area1.json", "no set 'A'; it has B"),
    ],
)
def test_a_bad_list_is_refused(instances, rows, message):
    Path("list.csv").write_text(f"set,name,files\n{rows}\n")
    with pytest.raises(InputError, match=message):
        listed_sources(Path("list.csv"), ["A"])


def test_a_scenario_scales_only_what_it_names():
    instance = Instance.from_lists(
        root=0,
        arcs=[(0, 1, 4)],
        facilities=[(1, 10)],
        assignments=[(1, "a", 3), (1, "b", 5)],
        penalties=[("a", 8)],
    )
    priced = Scenario.parse("s: core=1.5, penalty=0").apply(instance)
    assert (priced.arc_cost.tolist(), priced.opening_cost.tolist()) == ([6], [10])
    assert priced.penalty.tolist() == [0, float("inf")]
    with pytest.raises(InputError, match="overflow"):
        Scenario.parse("s:opening=1e308").apply(instance)


def test_a_scenario_scales_sizes_offices_and_demands_and_sets_the_target():
    instance = village(root=None, offices=[["hill", 4]], sizes=[["hill", 8, 6]], coverage=1)
    scenario = Scenario.parse("s:opening=2,offices=0.5,demand=3,budget=40")
    data = scenario.with_target(0.5, None).apply(instance).to_dict()
    assert (data["sizes"], data["offices"]) == ([["hill", 8, 12]], [["hill", 2]])
    assert data["demands"] == [["farm", 9], ["inn", 6]]
    assert (data["budget"], data.get("coverage")) == (40, None)
    assert Scenario().with_target(0.5, None).apply(instance).coverage == 0.5


def test_runs_with_capacities_or_a_target_are_problems_of_their_own():
    plain = named_source(str(SAMPLES / "cap.txt"))
    sources = [plain, replace(plain, capacities=True)]
    assert [len(source.load().size_cost) for source in sources] == [0, 2]
    scenarios = [Scenario().with_target(coverage, None) for coverage in (None, 0, 0.9)]
    records = [run.to_dict() for run in plan(sources, scenarios, ["auto"], [0], {})]
    (settings,) = group(records).values()
    assert len(settings["auto"]) == 6


@pytest.mark.parametrize(
    "text",
    [
        "core=2",
        "s:coverage=80",
        "s:coverage=1,budget=1",
        "s:trench=2",
        "s:core=-1",
        "s:core=nan",
        "s:core=1,5",
        "s:core=1,core=2",
    ],
)
def test_a_bad_scenario_is_refused(text):
    with pytest.raises(InputError, match="scenario"):
        Scenario.parse(text)

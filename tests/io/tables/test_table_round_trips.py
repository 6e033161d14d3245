"""Tables hold all that the JSON does."""

import pytest

from aconfl_fast import InputError, Instance, read_tables, write
from tests.hamlet import HOUSES, content, hamlet, points
from tests.oracles import small_instance

ODD_IDS = [
    *(
        1,
        "1",
        "1.0",
        "007",
        -3,
        "-3",
        2**70,
        str(2**70),
        "1e+05",
        "a",
        "A",
        "a.",
        " a",
        "",
        "Total",
    ),
    *(
        "=1+1",
        "@x",
        '"a"',
        "'s-Hertogenbosch",
        "a,b;c",
        "two\nlines",
        "\0",
        "\ud800",
        "é",
        "e\u0301",
    ),
    *("#N/A", "from", "cost", "x", "node", "customer", "```", "_x0041_", "-", "住宅"),
]


@pytest.fixture(params=["tables", "tables.xlsx"])
def round_trip(request, tmp_path):
    def round_trip(instance):
        write(instance, tmp_path / request.param)
        return read_tables(tmp_path / request.param)

    return round_trip


def test_seeded_instances_written_over_one_another(round_trip):
    for seed in range(25):
        instance = small_instance(seed)
        assert content(round_trip(instance)) == content(instance)


def test_odd_ids_and_exact_numbers(round_trip):
    costs = [0.1 + 0.2, 1.234, 1e-9, 1e12 + 0.5, 1e150]
    instance = Instance.from_lists(
        name="=odd",
        root_candidates=ODD_IDS,
        arcs=[(1, name, costs[k % 5]) for k, name in enumerate(ODD_IDS)],
        facilities=[(name, 1.234) for name in ODD_IDS[1:]],
        assignments=[(name, name, 2) for name in ODD_IDS[1:]],
        customers=ODD_IDS,
        forced_open=["1"],
        forced_closed=[""],
        penalties=[(1, 0)],
        coordinates={"crs": "EPSG:3067", "nodes": [("lonely", -1.5, 2)]},
    )
    assert content(round_trip(instance)) == content(instance)


def test_the_survey(round_trip):
    buildings = points(HOUSES, flats=[1, 2, 3, 4], id=["1", "b", "=c", "4"])
    instance = hamlet(buildings=buildings, homes_column="flats", credit="© Us")
    assert set(instance.survey) >= {"homes", "lengths", "drops", "unreached", "notes", "credit"}
    assert content(round_trip(instance)) == content(instance)


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        ({"home": []}, "unknown key 'home'"),
        ({"homes": 3}, "expected a list"),
        ({"homes": [["farm"]]}, r"homes\[0\]: expected \[customer, homes\]"),
        ({"homes": [["farm", "3"]]}, "not a number"),
        ({"homes": [["farm", -1]]}, "negative"),
        ({"homes": [[["farm"], 1]]}, "not an integer or a text"),
        ({"lengths": [[0, 9, 1]]}, "9 is not in the instance"),
        ({"detached": [[0, 0, 0, float("nan")]]}, "not finite"),
        ({"credit": 3}, "expected a text"),
    ],
)
def test_a_wrong_survey_is_refused(round_trip, survey, message):
    with pytest.raises(InputError, match=message):
        round_trip(Instance.from_lists(root=0, customers=["farm"], survey=survey))

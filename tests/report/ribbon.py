"""A town along one road, with every kind of rule, whose figures can be worked out by hand.

The office at 0 m feeds the cabinets A and B, at first through a duct. That at 3,000 m feeds C.
"""

from aconfl_fast import build
from tests.hamlet import SCRIPT, degrees, lines, points

LANE = f"=Mäki \x1b[2J{SCRIPT}"
RULES = {
    "reach": 200,
    "spare_ports": 0.25,
    "fibres_per_cabinet": 4,
    "prices": {"trench": 10, "copper": 1, "duct": 2, "unserved_home": 5000},
    "cabinets": [{"ports": 8, "cost": 500}, {"ports": 16, "cost": 800}],
    "cables": [{"fibres": 4, "cost": 1}, {"fibres": 12, "cost": 1.5}],
    "streets": {"prices": {"primary": 20}},
}
HOUSES = points(
    [(150, 10), (340, -20), (550, 10), (2850, 30), (1500, 10)],
    id=["a1", "a2", "b1", "c1", "lonely"],
    flats=[3, 2, 7, 1, 1],
)


def ribbon(**changes):
    given = {
        "streets": lines(
            [[(0, 0), (1000, 0)], [(1000, 0), (3000, 0)]],
            highway=["residential", "primary"],
            name=[LANE, "High Road"],
        ),
        "buildings": HOUSES,
        "homes_column": "flats",
        "sites": points([(200, 0), (500, 0), (2900, 0), (1500, 0)], id=["A", "B", "C", "idle"]),
        "office": [(*degrees(0, 0), 100), (*degrees(3000, 0), 200)],
        "ducts": lines([[(0, 0), (100, 0)]]),
        "rules": RULES,
    }
    return build(**given | changes)


def without_penalties(**changes):
    return ribbon(rules=RULES | {"prices": {"trench": 10, "copper": 1, "duct": 2}}, **changes)

"""Which instances the benchmark runs, and for how long."""

import csv
import itertools
from dataclasses import dataclass, field, replace

USUAL_TIME_LIMIT = 60
TIME_LIMITS = {
    **dict.fromkeys(["A", "B", "T", "C", "D", "fresh"], 120),
    **dict.fromkeys(["steiner", "ufl"], 300),
    **dict.fromkeys(["L", "growth", "region"], 600),
    "country": 1800,
}
# What a worker prints when its time begins to count.
STARTED = "started"
# Published values are rounded.
TOLERANCE = 0.01
KOTKA = "streets/kotka.json.gz"
KOTKA_HOME = "kotka-home"
# Longitude and latitude.
OFFICES = {
    "aachen": (6.0920292, 50.7706771),
    "vancouver": (-123.0794048, 49.2656822),
    "queens-village": (-73.7455010, 40.7143620),
    "reisterstown": (-76.7283156, 39.3896061),
    "liechtenstein": (9.5240554, 47.1667484),
    "andorra": (1.5286511, 42.5351106),
}
# Of the full cost for a budget, and of the demand for a coverage.
PERCENTAGES = (30, 70)


@dataclass(frozen=True)
class Case:
    set: str
    name: str
    # Under the data folder: one instance, or a Steiner graph and a UFL file.
    files: list[str] = field(default_factory=list)
    # The function that makes the instance, from that in `files` if there is one, and its keywords.
    maker: str | None = None
    keywords: dict = field(default_factory=dict)
    # The best known cost and lower bound.
    best: float | None = None
    lower: float | None = None
    # The run stops at this gap.
    gap: float = 0.0
    seed: int = 0
    # Under the data folder, the map that its file is built from if that is missing.
    extract: str | None = None

    def seeded(self, seed):
        return replace(self, name=f"{self.name} seed {seed}", seed=seed) if seed else self

    def is_beaten_by(self, objective):
        return self.best is not None and objective < self.best - TOLERANCE


def reference_cases(data):
    with (data / "reference.csv").open(encoding="utf-8", newline="") as file:
        return [
            Case(
                row["set"],
                row["name"],
                row["files"].split(),
                **{key: float(row[key]) for key in ("best", "lower") if row[key]},
            )
            for row in csv.DictReader(file)
        ]


def fresh_cases(seed):
    """Instances that nobody tuned on. Another seed gives others."""
    random = {
        "A": {},
        "B": {"family": "B"},
        "T": {"core_weight": 3, "assignment_weight": 1},
        "equal-weights": {"core_weight": 2, "assignment_weight": 2},
        "dear-copper": {"assignment_weight": 6},
        "sparse": {"family": "B", "sparsity": 0.15},
        "half-dense": {"core_weight": 2, "sparsity": 0.6},
    }
    prices = {
        "office": {},
        "cheap-trench": {"trench": 0.5},
        "dear-trench": {"trench": 2},
        "cheap-cabinet": {"cabinet": 0.4},
        "dear-cabinet": {"cabinet": 2},
        "dear-copper": {"copper": 3},
    }
    return [
        Case("fresh", f"{name}-{seed + k}", [], "generate", keywords | {"seed": seed + k})
        for place, (name, keywords) in enumerate(random.items())
        for k in (2 * place, 2 * place + 1)
    ] + [
        Case("fresh", f"kotka-{name}-{k}", [KOTKA], "repriced", keywords | {"office_seed": k})
        for k, (name, keywords) in enumerate(prices.items(), seed)
    ]


def growth_cases(sizes):
    return [
        Case("growth", f"kotka-x{copies}", [KOTKA], "town", {"copies": copies}, gap=0.01)
        for copies in sizes
    ]


def sized_towns(cases):
    """Each of the towns with three sizes of cabinet."""
    towns = [case for case in cases if case.set == "towns"]
    return [Case("sized", f"{case.name}-sized", case.files, "sized") for case in towns]


def full_cost_file(instance):
    return instance.with_suffix(".full-cost")


def template_cases(folder):
    """The towns as each template builds them, and those with copper under a target."""
    cases = []
    for town in OFFICES:
        copper, home = (
            Case(name, path.stem, [str(path)], extract=f"towns/{town}.osm.pbf")
            for name, path in (
                ("template", folder / f"{town}-copper.json"),
                ("template-home", folder / f"{town}-template-home.json"),
            )
        )
        cases += [copper, home]
        cases += [
            replace(
                copper,
                set=f"template-{target}",
                name=f"{town}-{target}-{percent}",
                maker=target,
                keywords={"share": percent / 100},
            )
            for target in ("budget", "coverage")
            for percent in PERCENTAGES
        ]
    return cases


def home_variants(cases):
    """The towns with fibre to the home in three sizes of cabinet, and parts of Kotka."""
    towns = [case for case in cases if case.set == "homes"]
    ports = {"ports": [64, 128, 256]}
    sized = [Case("home-ports", f"{each.name}-ports", each.files, "sized", ports) for each in towns]
    return sized + [
        Case("home-parts", f"kotka-{homes}{letter}", case.files, "part", {"homes": homes} | office)
        for case in towns
        if case.name == KOTKA_HOME
        for homes in (50, 100, 200, 400)
        for letter, office in (("a", {}), ("b", {"office_seed": 1}), ("c", {"office_seed": 2}))
    ]


def town_variants(cases, seed):
    """Each of the towns with another office and other prices, and all of them joined by roads."""
    towns = [case for case in cases if case.set == "towns"]
    prices = itertools.cycle([{"trench": 0.5}, {"cabinet": 2}, {"copper": 2}])
    variants = [
        Case(
            "repriced",
            f"{case.name}-{k}",
            case.files,
            "repriced",
            next(prices) | {"office_seed": k},
        )
        for k, case in enumerate(towns, seed)
    ]
    files = [file for case in towns for file in case.files]
    joined = [Case(name, name, files, name, gap=0.01) for name in ("region", "country")]
    return variants + joined * bool(files)

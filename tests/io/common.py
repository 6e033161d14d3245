"""The stored sample files, and a way to compare instances whatever their order."""

from pathlib import Path

SAMPLES = Path(__file__).parent / "samples"
# The optimum of each sample.
OPTIMA = {
    "instance-1.json": 37.75,
    "steiner.txt": 7,
    "steiner.stp": 7.25,
    "pace.gr": 7,
    "directed.stp": 10,
    "cap.txt": 23.5,
    "simple.txt": 23.5,
}


def content(instance):
    data = instance.to_dict()
    edges = data.pop("edges", [])
    data["arcs"] = data.get("arcs", []) + edges + [[v, u, cost] for u, v, cost in edges]
    data |= {f"coordinates.{key}": rows for key, rows in data.pop("coordinates", {}).items()}
    del data["name"]
    return {key: sorted(map(repr, v)) if isinstance(v, list) else v for key, v in data.items()}

"""Time and memory of `build`: python -m benchmarks.build_speed DATA_FOLDER

The yardstick is reading the two layers with GeoPandas and running SciPy's bounded Dijkstra from
every site, on a graph that it is given for free. `build` must take less than twice as long. Its
memory must follow the pairs within reach, so it is traced on a growing grid of streets.
"""

import argparse
import logging
import statistics
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import geopandas
import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from aconfl_fast import build

PRICES = {"trench_cost": 40, "cabinet_cost": 8000, "copper_cost": 1, "reach": 400}
OFFICES = {"kotka": (26.951669, 60.530201), "helsinki": (24.944203, 60.171912)}


def build_town(path, office):
    return build(streets=f"{path}:streets", buildings=f"{path}:buildings", office=office, **PRICES)


def median_seconds(path, office, repeats):
    """Of the yardstick and of `build`, run in turn so that both meet the same machine."""
    instance = build_town(path, office)
    metres = instance.arc_cost / PRICES["trench_cost"]
    graph = csr_array((metres, (instance.arc_tail, instance.arc_head)))

    def yardstick():
        for layer in ("streets", "buildings"):
            geopandas.read_file(path, layer=layer)
        dijkstra(graph, indices=instance.facility_node, limit=PRICES["reach"])

    def seconds(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    works = yardstick, partial(build_town, path, office)
    runs = [[seconds(work) for work in works] for _ in range(repeats + 1)][1:]
    return map(statistics.median, zip(*runs, strict=True))


def traced_grid(side):
    """The instance of a town of side × side crossings, and the peak bytes that `build` took."""
    x, y = np.meshgrid(500_000 + 100.0 * np.arange(side), 100.0 * np.arange(side))
    crossings = np.stack([x, y], axis=2)
    streets = shapely.linestrings(np.concatenate([crossings, crossings.swapaxes(0, 1)]))
    houses = shapely.points(crossings.reshape(-1, 2) + 20)
    streets, houses = (geopandas.GeoSeries(shapes, crs=32631) for shapes in (streets, houses))
    tracemalloc.start()
    try:
        instance = build(streets=streets, buildings=houses, office=(3, 0), **PRICES)
        return instance, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds streets/kotka.gpkg")
    parser.add_argument("--repeats", type=int, default=15)
    args = parser.parse_args()
    logging.getLogger("aconfl_fast").setLevel(logging.ERROR)

    print("| town | read + Dijkstra (CPU ms) | build (CPU ms) | ratio |\n|---|---|---|---|")
    ratios = []
    for town, office in OFFICES.items():
        path = args.data / "streets" / f"{town}.gpkg"
        yardstick, ours = median_seconds(path, office, args.repeats)
        ratios.append(ours / yardstick)
        print(f"| {town} | {1e3 * yardstick:.1f} | {1e3 * ours:.1f} | {ratios[-1]:.2f} |")

    print("\n| sites | pairs | peak (MB) | bytes per pair | sites × nodes × 8 (MB) |")
    print("|---|---|---|---|---|")
    per_pair = []
    for side in (50, 100, 200):
        instance, peak = traced_grid(side)
        sites, pairs = len(instance.facility_node), len(instance.assignment_cost)
        dense = 8 * sites * len(instance.node_ids)
        per_pair.append(peak / pairs)
        figures = sites, pairs, peak / 1e6, peak / pairs, dense / 1e6
        print("|", " | ".join(f"{figure:,.0f}" for figure in figures), "|")

    met = max(ratios) < 2 and per_pair[-1] < 1.25 * per_pair[0]
    print("\nBoth targets are met." if met else "\nA target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

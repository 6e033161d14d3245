"""Lines in degrees, cut where they cross 180°, or a GIS would draw them around the world."""

import math
from itertools import pairwise

import numpy as np

from ..lines import Lines

Line = list[list[float]]


def cut_lines(lines: Lines) -> dict[int, list[Line]]:
    """The parts of each line that crosses, by its number."""
    owner = lines.owners()
    crosses = (np.abs(np.diff(lines.xy[:, 0])) > 180) & (owner[:-1] == owner[1:])
    return {
        line: _parts(lines.xy[lines.starts[line] : lines.starts[line + 1]].tolist())
        for line in sorted(set(owner[:-1][crosses].tolist()))
    }


def _parts(line: Line) -> list[Line]:
    parts = [[line[0]]]
    for (x, y), (next_x, next_y) in pairwise(line):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            share = (edge - x) / (next_x + 2 * edge - x or 1)
            at_edge = round(y + share * (next_y - y), 8)
            parts[-1].append([edge, at_edge])
            parts.append([[-edge, at_edge]])
        parts[-1].append([next_x, next_y])
    return parts

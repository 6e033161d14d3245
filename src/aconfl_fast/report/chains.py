"""Arcs of a tree joined into runs, so that people see one trench where the solver sees twenty."""

from collections.abc import Collection, Iterable

from aconfl_fast.model.instance import Id


def chains(arcs: Iterable[tuple[Id, Id]], stops: Collection[Id]) -> list[list[Id]]:
    """The nodes of each run between forks and `stops`, upstream runs first."""
    children: dict[Id, list[Id]] = {}
    heads = set()
    for tail, head in arcs:
        children.setdefault(tail, []).append(head)
        heads.add(head)
    runs = []
    # Whatever hangs on a cycle has no start of its own, and comes last.
    for first in sorted(children, key=lambda node: node in heads):
        starts = [first]
        while starts:
            start = starts.pop()
            for child in children.pop(start, ()):
                run = [start, child]
                while run[-1] not in stops and len(children.get(run[-1], ())) == 1:
                    run.append(children.pop(run[-1])[0])
                runs.append(run)
                starts.append(run[-1])
    return runs

"""A result as files for people and for a GIS. The name of the file chooses the format."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from aconfl_fast.errors import InputError, require
from aconfl_fast.io import atomic
from aconfl_fast.io.formats import json_format
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.result import Result
from aconfl_fast.model.survey import read_survey
from aconfl_fast.model.verification import verify

from .writers import gis, sheets

__all__ = ["check_output", "export"]

Writer = Callable[[Result, Path], None]


def _write_json(result: Result, path: Path) -> None:
    atomic.write_text(path, json_format.dumps(result.to_dict()))


def _write_picture(result: Result, path: Path) -> None:
    from .writers import figures, picture, progress

    figure = progress.draw(result) if _is_progress(path) else picture.draw(result)
    with atomic.replacing(path) as draft:
        figures.save(figure, draft, path.suffix.lower()[1:])


def _write_page(result: Result, path: Path) -> None:
    from .writers import page

    atomic.write_text(path, page.render(result))


_WRITERS: dict[str, Writer] = {
    ".json": _write_json,
    ".json.gz": _write_json,
    ".gpkg": gis.write_geopackage,
    ".geojson": gis.write_geojson,
    ".xlsx": sheets.write_workbook,
    ".csv": sheets.write_csv,
    ".png": _write_picture,
    ".svg": _write_picture,
    ".pdf": _write_picture,
    ".html": _write_page,
}


def export(result: Result, path: str | Path, instance: Instance | None = None) -> None:
    """Write a result, whole or not at all, in the format that the name asks for.

    .json is the result itself, .gpkg and .geojson are map layers, .xlsx and .csv the bill of
    materials, and .html a map to browse. .png, .svg and .pdf draw the plan; NAME.progress.png and
    the like draw cost and bound over time. A result read from a file needs its `instance`.
    """
    path = Path(path)
    if instance is not None:
        if faults := verify(instance, result):
            raise InputError(f"the result does not belong to this instance: {faults[0]}")
        result = replace(result, instance=instance)
    check_output(path, result.instance)
    _writer_for(path)(result, path)


def check_output(path: str | Path, instance: Instance | None) -> None:
    """Raise InputError now for whatever would stop `export` after the solve."""
    path = Path(path)
    writer = _writer_for(path)
    for file in sheets.csv_paths(path).values() if writer is sheets.write_csv else [path]:
        atomic.check_writable(file)
    if writer is _write_picture:
        require("matplotlib", "plot")
    if writer is _write_json or (writer is _write_picture and _is_progress(path)):
        return
    if instance is None:
        raise InputError(f"cannot write {path}: a result read from a file needs instance=")
    read_survey(instance)
    if writer is sheets.write_workbook:
        require("openpyxl", "tables")
    elif writer in (gis.write_geopackage, gis.write_geojson):
        gis.check(instance, path)


def _writer_for(path: Path) -> Writer:
    for ending, writer in _WRITERS.items():
        if path.name.lower().endswith(ending):
            return writer
    raise InputError(f"cannot write {path}: a result's name ends in {', '.join(_WRITERS)}")


def _is_progress(path: Path) -> bool:
    return path.stem.lower().rpartition(".")[2] == "progress"

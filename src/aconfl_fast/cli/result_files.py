"""The files of `solve -o`: checked before the run, kept fresh during it, and written after it."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from aconfl_fast.errors import InputError
from aconfl_fast.io import atomic, ownership
from aconfl_fast.io.formats.json_format import dumps
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.result import Result
from aconfl_fast.notes import note

from .progress import tell

_RESULT = re.compile(r"((?<!\.ofds)\.json|\.json\.gz)\Z", re.IGNORECASE)


def is_same_file(one: str, other: str) -> bool:
    """Also where neither exists yet, and where the file system ignores case."""
    try:
        return Path(one).samefile(other)
    except OSError:
        return Path(one).resolve() == Path(other).resolve()


def _write_json(path: str, text: str) -> None:
    # A run is long enough for somebody to put a file there.
    ownership.check(path, "result")
    atomic.write_text(path, text)


class ResultFiles:
    """`start` names the plan that the run starts from, which may be among the paths."""

    def __init__(
        self, paths: Sequence[str], instance: Instance, start: str | None = None, **options: Any
    ) -> None:
        """`options` are those of `export`."""
        self._options = options
        self._start = next((path for path in paths if start and is_same_file(path, start)), None)
        self._json = [path for path in paths if _RESULT.search(path)]
        self._others = [path for path in paths if path not in self._json]
        self._failing: set[str] = set()
        for path in self._json:
            ownership.check(path, "result")
        if self._others:
            # The writers of reports are loaded only if one is asked for.
            from aconfl_fast.report.exporting import check_outputs

            check_outputs(self._others, instance)

    def save_running(self, result: Callable[[], Result]) -> None:
        """Save what --start needs. The run goes on if that fails, since space may be freed."""
        if not self._json:
            return
        text = dumps(result().to_dict())
        for path in self._json:
            try:
                _write_json(path, text)
            except InputError as error:
                if path not in self._failing:
                    note(f"{error}; trying again at the next solution")
                self._failing.add(path)

    def save_final(self, result: Result, *, quiet: bool) -> None:
        """Write every file that can be written, then raise for those that could not."""
        if self._start and result.objective is None:
            kept = (
                f"{self._start} holds the plan that this run started from, and the run found "
                "none; no file was changed"
            )
            # The exit status must not say that all went well.
            if result.status not in ("infeasible", "interrupted"):
                raise InputError(kept)
            note(kept)
            return
        errors = []

        def attempt(write: Callable[[str], None], path: str) -> None:
            try:
                write(path)
            except InputError as error:
                errors.append(str(error))

        for path in self._json:
            attempt(lambda path: _write_json(path, dumps(result.to_dict())), path)
        if self._others:
            from aconfl_fast.report.exporting import Exporter

            exporter = Exporter(result, **self._options)
            for number, path in enumerate(self._others, 1):
                if not quiet:
                    tell(f"writing {path} ({number} of {len(self._others)})")
                attempt(exporter.write, path)
        if errors:
            raise InputError("; ".join(errors))

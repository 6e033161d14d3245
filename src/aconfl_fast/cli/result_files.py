"""The files of `solve -o`: checked before the run, kept fresh during it, and written after it."""

from collections.abc import Sequence

from aconfl_fast.errors import InputError
from aconfl_fast.io import atomic
from aconfl_fast.io.formats.json_format import dumps
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.result import Progress, Result
from aconfl_fast.notes import note

from .progress import tell


class ResultFiles:
    def __init__(self, paths: Sequence[str], instance: Instance) -> None:
        self._json = [path for path in paths if path.lower().endswith((".json", ".json.gz"))]
        self._others = [path for path in paths if path not in self._json]
        self._failing: set[str] = set()
        for path in self._json:
            atomic.check_writable(path)
        for path in self._others:
            # The writers of reports are loaded only if one is asked for.
            from aconfl_fast.report.exporting import check_output

            check_output(path, instance)

    def save_running(self, progress: Progress) -> None:
        """Save what --start needs. The run goes on if that fails, since space may be freed."""
        if not self._json:
            return
        text = dumps(progress.result().to_dict())
        for path in self._json:
            try:
                atomic.write_text(path, text)
            except InputError as error:
                if path not in self._failing:
                    note(f"{error}; trying again at the next solution")
                self._failing.add(path)

    def save_final(self, result: Result, *, quiet: bool) -> None:
        """Write every file that can be written, then raise for those that could not."""
        errors = []
        for path in [*self._json, *self._others]:
            try:
                if path in self._json:
                    atomic.write_text(path, dumps(result.to_dict()))
                else:
                    from aconfl_fast.report.exporting import export

                    if not quiet:
                        tell(
                            f"writing {path} ({self._others.index(path) + 1} of {len(self._others)})"
                        )
                    export(result, path)
            except InputError as error:
                errors.append(str(error))
        if errors:
            raise InputError("; ".join(errors))

"""Solves one instance by way of another."""

from collections.abc import Callable
from dataclasses import replace

from aconfl_fast.errors import UnsavedError
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.result import Progress, Result

from ..controls.options import Options

Run = Callable[[Instance, Options], Result]


def by_way_of(
    other: Instance,
    options: Options,
    run: Run,
    restore: Callable[[Result], Result],
    restate: Callable[[Progress], Progress] = lambda progress: progress,
) -> Result:
    """The caller sees each result through `restore`, and the running figures through `restate`."""
    if (callback := options.callback) is not None:

        def tell(progress: Progress) -> object:
            return callback(replace(restate(progress), result=lambda: restore(progress.result())))

        options = replace(options, callback=tell)
    try:
        return restore(run(other, options))
    except UnsavedError as error:
        error.result = restore(error.result)
        raise

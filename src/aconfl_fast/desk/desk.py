"""The desk's work: each action is a job that ends in a confirmed step, or else changes nothing."""

import gc
import hashlib
import logging
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from aconfl_fast.editing import checked_edits
from aconfl_fast.errors import InputError
from aconfl_fast.geo.assembly import STEPS
from aconfl_fast.geo.builder import build
from aconfl_fast.io import atomic, read, read_result, write
from aconfl_fast.io.edits_file import read_edits, write_edits
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.result import Progress, Result, spent
from aconfl_fast.report.wording import amount, cut_off_text
from aconfl_fast.report.writers.map_data.change import Side, change_data
from aconfl_fast.solver.goals.curve import curve

from . import actions, layers, rules_form
from .board import Board
from .folder import Folder, Step
from .jobs import ConflictError, Job, Jobs
from .town import Town, as_json

Edits = list[dict[str, Any]]

# A search that nobody watches ends, and can be told to go on.
SEARCH_SECONDS = 600
CURVE = {"points": 10, "gap": 0.02, "time_limit": 60}
# A bound is sought only when the planner pauses, and for more buildings longer.
_PAUSE_SECONDS, _BOUNDED_PER_SECOND = 2.0, 1000
_GAP_GROWTH = 0.01
_SEEKING_A_BOUND = "Working out the gap"
# A running search shows its plan each second, and on a large town less often.
_BUILDINGS_PER_SECOND = 5000


class Desk:
    def __init__(self, folder: Folder, threads: int = 1) -> None:
        self.folder, self._threads = folder, threads
        self.board = Board(folder)
        self.jobs = Jobs(self._on_end)
        self.town: Town | None = None
        self._edits: Edits = []
        self._result: Result | None = None

    def open(self, given: Path | None = None) -> None:
        """An instance that is `given` becomes a new step, unless it was the last one given."""
        if given is not None:
            instance = read(given)
            with given.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            if digest != self.folder.index.given:
                name = self.folder.store(given.name, partial(_copy, given))
                self._add_town(f"Opened {given.name}", name, instance, given=digest)
        self.jobs.start(Job("Opening the folder", self._open))

    def act(self, action: actions.Action) -> None:
        """Start on it, or raise ConflictError."""
        if action.revision != self.board.revision:
            raise ConflictError("The plan has just been changed in another tab. Look again first.")
        label, work = _WORK[type(action)]

        def run(job: Job) -> None:
            self.board.post(progress=None, error="")
            gap = self._result.gap if self._result else None
            work(self, job, action)
            self._seek_a_bound(job, 1 if gap is None else gap)

        self.jobs.start(Job(label, run))
        self.board.post(revises=True, error="")

    def state(self) -> dict[str, Any]:
        return self.board.state(self.jobs)

    def wait_for_the_bound(self) -> None:
        """What is handed over states its gap."""
        while (job := self.jobs.current) and job.label == _SEEKING_A_BOUND:
            time.sleep(0.05)

    def _on_end(self, job: Job, cause: str) -> None:
        # The folder's own path says nothing, and hides the file's name.
        cause = re.sub(re.escape(str(self.folder.path)) + r"[/\\]", "", cause)
        self.board.post(
            revises=not job.gives_way, progress=None, **{"error": cause} if cause else {}
        )

    def _go_on_as(self, job: Job, label: str) -> None:
        """The rest of this job may be stopped, also by the next action."""
        self.board.post(revises=True)
        job.label, job.can_stop, job.gives_way = label, True, True
        self.board.post()

    # Steps

    def _open(self, job: Job) -> None:
        if step := self.folder.index.step:
            try:
                loaded = self._loaded(step)
            except InputError:
                # So that the step whose file is damaged can be undone.
                self.board.post(step=step)
                raise
            self._show(*loaded)
            loaded[0].draw_ahead(step.plan or "")
            self._seek_a_bound(job)

    def _loaded(self, step: Step) -> tuple[Town, Edits, Result | None]:
        town = self.town
        if town is None or town.name != step.instance:
            instance = read(self.folder.stored(step.instance))
            # One with no name of its own has taken that of its file.
            if instance.name.startswith(number := step.instance[: step.instance.index(".") + 1]):
                instance = replace(instance, name=instance.name.removeprefix(number))
            town = Town(step.instance, instance, self._threads)
        edits = read_edits(self.folder.stored(step.edits)) if step.edits else []
        if step.plan is None:
            return town, edits, None
        result = town.plans.get(step.plan)
        result = result or town.editor.adopt(read_result(self.folder.stored(step.plan)))
        town.keep(step.plan, result)
        return town, edits, result

    def _show(
        self,
        town: Town,
        edits: Edits,
        result: Result | None,
        answer: str = "",
        before: Result | None = None,
    ) -> None:
        """The folder's step, which has these. An `answer` tells the change from the plan before."""
        before, news = before or self._result, dict[str, Any]()
        if answer:
            change = town.change(before, result) if before and result else None
            if result and result.cut_off and result.cut_off != (before and before.cut_off):
                answer = f"{answer}. {cut_off_text(result)}"
            news["answer"] = self.board.answer(answer, change)
        if town is not self.town or edits != self._edits:
            town.curve, news["curve"] = {}, None
        self.town, self._edits, self._result = town, edits, result
        self.board.show(town, edits, result, **news)

    def _add_town(self, label: str, name: str, instance: Instance, **changes: Any) -> None:
        """The edits name places, so they are kept for any instance that is on a map."""
        town, last = Town(name, instance, self._threads), self.folder.index.step
        step = Step(label, name, last.edits if last and town.frame.on_earth else None)
        edits = read_edits(self.folder.stored(step.edits)) if step.edits else []
        town.editor.apply(edits)
        self.folder.add_step(step, **changes)
        self.board.post(answer=None, look=None)
        self._show(town, edits, None)

    def _add_plan(self, label: str, edits: Edits, result: Result, in_place: bool = False) -> None:
        town, last = self._on_the_desk()
        edits_name = last.edits
        if edits != self._edits:
            edits_name = self.folder.store("edits.json", partial(write_edits, edits))
        name = self.folder.store("plan.json", partial(_write_result, result))
        step = Step(label, town.name, edits_name, name, amount(spent(result.costs)))
        self.folder.add_step(step, in_place=in_place)
        town.keep(name, result)

    def _on_the_desk(self) -> tuple[Town, Step]:
        if self.town is None or (step := self.folder.index.step) is None:
            raise InputError("There is no town on the desk yet. Build one under Set up.")
        return self.town, step

    def _plan(self) -> Result:
        if self._result is None:
            raise InputError("There is no plan yet. Solve first.")
        return self._result

    # Setting up

    def _example(self, job: Job, action: actions.Example) -> None:
        self._look(job, actions.Look(action.revision, layers.add_example(self.folder)))

    def _look(self, job: Job, action: actions.Look) -> None:
        self.folder.confirm(setup=action.setup)
        self.board.show_look(layers.first_look(self.folder, action.setup))

    def _build(self, job: Job, action: actions.Build) -> None:
        options, setup = layers.build_options(self.folder, action.setup), action.setup
        changes = action.fields, action.streets, action.cabinets
        rules = rules_form.save(self.folder, setup.architecture, *changes)
        self.folder.confirm(setup=setup)
        with _steps_told(partial(self._relabel, job)):
            instance = build(rules=rules, **options)
        self._relabel(job, "Saving the instance")
        old = self._result if action.keeps_the_plan else None
        name = self.folder.store("instance.json", partial(write, instance))
        self._add_town("Built the town", name, instance)
        if old is None:
            self._optimise(job)
        else:
            self._relabel(job, "Fitting the plan to the new build")
            self._revise(job, "Built the town, and kept the plan", self._edits, old, None)

    def _relabel(self, job: Job, label: str) -> None:
        job.label = label
        self.board.post()

    # Solving

    def _optimise(self, job: Job, _: object = None) -> None:
        (town, step), edits, start = self._on_the_desk(), self._edits, self._result
        self.board.post(answer=None)
        self._go_on_as(job, "Searching")
        gc.collect()
        pause = max(1, len(town.instance.customer_ids) / _BUILDINGS_PER_SECOND)
        label = "Optimised everything" if start else step.label
        # A first plan completes the step of its build, and a search is one step however long.
        in_place, due = start is None, 0.0

        def take(result: Result) -> None:
            nonlocal in_place, due
            self._add_plan(label, edits, result, in_place)
            self._show(town, edits, result)
            in_place, due = True, time.monotonic() + pause

        def on_progress(progress: Progress) -> bool:
            if time.monotonic() >= due and _is_better(progress.objective, self._result):
                take(progress.result())
            self.board.show_progress(progress)
            return job.stop.is_set()

        result = town.editor.optimise(edits, start, time_limit=SEARCH_SECONDS, callback=on_progress)
        if result.objective is None and start is not None and job.stop.is_set():
            return
        _check_has_a_plan(result)
        if start is not None and self._result is start and not _is_better(result.objective, start):
            self._improve_the_bound(result)
            self.board.post(answer=self.board.answer("No cheaper plan was found", None))
            return
        take(result)
        if start is not None:
            self._show(town, edits, result, label, start)

    def _improve_the_bound(self, found: Result) -> None:
        """The plan stays, and so does its file's name: there is nothing new to draw or to undo."""
        (town, step), plan = self._on_the_desk(), self._plan()
        assert step.plan
        objective = plan.objective or 0.0
        if _layout(found) == _layout(plan):
            # The editor goes on with a search only from that search's own result.
            plan = found
        else:
            bound = min(max(found.bound or 0.0, plan.bound or 0.0), objective)
            plan = replace(plan, bound=bound, status=found.status)
        _write_result(plan, self.folder.stored(step.plan))
        town.keep(step.plan, plan)
        self._show(town, self._edits, plan)

    def _seek_a_bound(self, job: Job, gap_before: float = 1) -> None:
        """If there is none, or if a dear edit has left the old one far behind."""
        result = self._result
        if not (self.town and result and result.objective) or job.gives_way:
            return
        if not result.bound or (result.gap or 0) > gap_before + _GAP_GROWTH:
            self._go_on_as(job, _SEEKING_A_BOUND)
            if not job.stop.wait(_PAUSE_SECONDS):
                gc.collect()
                seconds = max(5, len(self.town.instance.customer_ids) / _BOUNDED_PER_SECOND)
                self._improve_the_bound(
                    self.town.editor.tighten(
                        result, time_limit=seconds, callback=lambda _: job.stop.is_set()
                    )
                )

    def _curve(self, job: Job, _: object) -> None:
        town, _ = self._on_the_desk()
        self._go_on_as(job, "Working out the curve")

        def on_progress(settled: int, points: int) -> bool:
            self._relabel(job, f"Working out the curve: {settled} of {points} points")
            return job.stop.is_set()

        instance = town.editor.apply(self._edits).instance
        results = curve(instance, threads=self._threads, callback=on_progress, **CURVE)  # type: ignore[arg-type]
        # One plan may be the best found for several coverages.
        planned = {each.objective: each for each in results if each.objective is not None}.values()
        if not planned:
            _check_has_a_plan(results[-1])
        town.curve = {f"curve-{self.board.serial}-{k}": each for k, each in enumerate(planned)}
        self.board.show_curve(town.curve)

    # Editing

    def _edit(self, job: Job, action: actions.Edit) -> None:
        (town, _), plan, edit = self._on_the_desk(), self._plan(), action.edit
        if edit.get("kind") == "lock_area":
            edit = edit | town.editor.lock(edit.get("area", ()), plan)
        edits = [*self._edits, *checked_edits([edit])]
        outcome = town.editor.apply(edits).outcomes[-1]
        if not outcome.applied:
            raise InputError(f"That edit does not fit: {outcome.problem or 'it changes nothing'}")
        self._revise(job, outcome.text, edits, plan, action.radius)

    def _remove(self, job: Job, action: actions.Remove) -> None:
        (town, _), edits = self._on_the_desk(), list(self._edits)
        if action.number >= len(edits):
            raise InputError("There is no such edit.")
        label = f"Taken back: {town.editor.apply(edits).outcomes[action.number].text}"
        del edits[action.number]
        if self._result is not None:
            self._revise(job, label, edits, self._result, action.radius)
            return
        # Edits that leave no plan have to be taken back without one.
        name = self.folder.store("edits.json", partial(write_edits, edits))
        self.folder.add_step(Step(label, town.name, name))
        self._show(town, edits, None, label)

    def _revise(
        self, job: Job, label: str, edits: Edits, plan: Result, radius: float | None
    ) -> None:
        town, _ = self._on_the_desk()
        job.can_stop = True
        self.board.post()
        result = town.editor.revise(
            edits, plan, radius=radius, callback=lambda _: job.stop.is_set(), seeks_bound=False
        )
        _check_has_a_plan(result)
        self._add_plan(label, edits, result, in_place=self._result is None)
        self._show(town, edits, result, label, plan)

    # Versions

    def _undo(self, job: Job, action: actions.Undo | actions.Redo) -> None:
        index, is_undo = self.folder.index, isinstance(action, actions.Undo)
        done = index.done + (-1 if is_undo else 1)
        if not 0 < done <= len(index.steps):
            raise InputError(f"There is nothing to {'undo' if is_undo else 'redo'}.")
        loaded = self._loaded(index.steps[done - 1])
        self.folder.confirm(done=done)
        label = index.steps[max(done, index.done) - 1].label
        self._show(*loaded, f"{'Undone' if is_undo else 'Redone'}: {label}")

    def _name(self, job: Job, action: actions.Name) -> None:
        self._plan()
        name, versions = action.name.strip(), self.folder.index.versions
        if name in versions:
            raise InputError(f"There is a version called {name} already. Choose another name.")
        self.folder.confirm(versions=versions | {name: self._on_the_desk()[1]})

    def _restore(self, job: Job, action: actions.Restore) -> None:
        step = msgspec.structs.replace(self._version(action.name), label=f"Back to {action.name}")
        loaded = self._loaded(step)
        self.folder.add_step(step)
        self._show(*loaded, step.label)

    def _forget(self, job: Job, action: actions.Forget) -> None:
        versions = self.folder.index.versions
        self.folder.confirm(versions={n: step for n, step in versions.items() if n != action.name})

    def _version(self, name: str) -> Step:
        """The empty name is that of the plan on the desk."""
        if step := self.folder.index.versions.get(name) if name else self.folder.index.step:
            return step
        raise InputError(f"There is no version called {name}.")

    def comparison(self, *names: str) -> dict[str, Any]:
        (town, _), steps = self._on_the_desk(), list(map(self._version, names))
        if not all(step.plan for step in steps):
            raise InputError("There is no plan yet. Solve first.")
        before, after = (Side(read_result(self.folder.stored(step.plan or ""))) for step in steps)
        if steps[0].instance != steps[1].instance:
            before.rename_as(after)
        return change_data(town.frame, before, after, whole=True)


_WORK: dict[type, tuple[str, Callable[[Desk, Job, Any], None]]] = {
    actions.Example: ("Reading the example", Desk._example),
    actions.Look: ("Reading the map", Desk._look),
    actions.Build: ("Building", Desk._build),
    actions.Optimise: ("Starting the search", Desk._optimise),
    actions.Edit: ("Revising the plan", Desk._edit),
    actions.Remove: ("Revising the plan", Desk._remove),
    actions.Undo: ("Undoing", Desk._undo),
    actions.Redo: ("Redoing", Desk._undo),
    actions.Name: ("Saving the version", Desk._name),
    actions.Restore: ("Opening the version", Desk._restore),
    actions.Forget: ("Deleting the version", Desk._forget),
    actions.Curve: ("Starting on the curve", Desk._curve),
}


def _is_better(objective: float | None, plan: Result | None) -> bool:
    if objective is None or plan is None or plan.objective is None:
        return objective is not None
    return objective < plan.objective * (1 - 1e-9)


def _layout(plan: Result) -> list[set[Any]]:
    pairs = plan.sizes, plan.arcs, plan.assignment, plan.drops
    return [set(plan.open), *(set(rows) for rows in pairs)]


def _check_has_a_plan(result: Result) -> None:
    if result.status == "infeasible":
        raise InputError(" ".join(["No plan is possible.", *result.reasons[:3]]))
    if result.objective is None:
        raise InputError("The search stopped before it had a plan.")


def _write_result(result: Result, path: Path) -> None:
    """On one line, which for a town takes a fifth of the time."""
    with atomic.replacing(path) as draft:
        draft.write_bytes(as_json(result.to_dict()))


def _copy(source: Path, target: Path) -> None:
    with atomic.replacing(target) as draft:
        shutil.copyfile(source, draft)


@contextmanager
def _steps_told(tell: Callable[[str], None]) -> Iterator[None]:
    """Of each step of `build`, in place of the terminal."""

    def divert(record: logging.LogRecord) -> bool:
        tell(record.getMessage())
        return False

    level = STEPS.level
    STEPS.setLevel(logging.INFO)
    STEPS.addFilter(divert)
    try:
        yield
    finally:
        STEPS.removeFilter(divert)
        STEPS.setLevel(level)

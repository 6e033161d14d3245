"""The figure and its table, from made-up runs whose means are known."""

import json

import pytest

from aconfl_fast.cli.main import main
from aconfl_fast.research.experiment import figure, summary


def run(instance, setting, seconds, objective=100, bound=100, **more):
    stats = {"nodes": seconds, "max_flows": 10, "cuts": {"yCuts": 3, "aCuts": 4}, "root_bound": 80}
    return {
        "instance": instance,
        "set": "A",
        "setting": setting,
        "options": {"time_limit": 30},
        "status": "optimal" if objective == bound else "time_limit",
        "objective": objective,
        "bound": bound,
        "seconds": seconds,
        "stats": stats,
        "open_facilities": 4,
    } | more


CRASH = {"status": "failed", "stats": None, "open_facilities": None}
RUNS = [
    run("one", "auto", 1, None, None, **CRASH),
    run("one", "auto", 1),
    run("two", "auto", 3),
    run("one", "zCuts", 31, 200, 90),
    run("two", "zCuts", 2),
    run("one", "aCuts", 31, 100, 90),
    run("two", "aCuts", 20),
    run("one", "yCuts", 1, None, None, **CRASH),
    run("two", "yCuts", 2),
]


@pytest.fixture
def draw(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(runs, *arguments):
        (tmp_path / "runs.jsonl").write_text("".join(json.dumps(r) + "\n" for r in runs))
        return main(["figure", "runs.jsonl", *arguments])

    return call


def test_the_table_ranks_unsolved_runs_by_their_gap(draw, capsys):
    assert draw(RUNS, "--json") == 0
    rows = {row.pop("setting"): row for row in json.loads(capsys.readouterr().out)}
    ranks = [(setting, row["rank"]) for setting, row in rows.items()]
    assert ranks == [("yCuts", 4), ("aCuts", 2), ("zCuts", 3), ("auto", 1)]
    assert rows["zCuts"] == {
        **{"set": "A", "rank": 3, "runs": 2, "unsolved": 1, "failed": 0, "seconds": 16},
        **{"nodes": 16.5, "cuts": 7, "max_flows": 10, "open_facilities": 4},
        **{"root_gap": pytest.approx(0.2), "final_gap": pytest.approx(0.275)},
    }
    assert [rows["yCuts"][key] for key in ("failed", "seconds", "final_gap")] == [1, 16, 0.5]
    assert (rows["auto"]["runs"], rows["auto"]["failed"]) == (2, 0)


def test_the_picture_has_the_means_and_the_unsolved_counts():
    (axes,) = figure.draw(summary.group(RUNS)).axes
    stars = [line.get_ydata()[0] for line in axes.lines if line.get_marker() == "*"]
    assert stars == [16, 25, 16, 2]
    assert [label.get_text() for label in axes.child_axes[0].get_xticklabels()] == list("1110")


def test_each_format_is_written(draw, tmp_path):
    runs = [*RUNS, run("one", "auto", 0, set=r"$\x$", options={})]
    assert draw(runs, "-o", "f.png", "-o", "f.pdf") == draw(runs, "-o", "f.svg", "--linear") == 0
    starts = [(tmp_path / f"f.{suffix}").read_bytes()[1:4] for suffix in ("png", "pdf", "svg")]
    assert starts == [b"PNG", b"PDF", b"?xm"]


def test_time_limits_are_never_mixed(draw, capsys):
    runs = [*RUNS, run("one", "auto", 1, options={"time_limit": 60})]
    assert draw(runs) == 2
    assert "different options" in capsys.readouterr().err
    assert draw(runs, "--time-limit", "60", "--json") == 0
    assert len(json.loads(capsys.readouterr().out)) == 1


def test_contradictions_and_holes_are_pointed_out(draw, capsys):
    assert draw([*RUNS, run("one", "y+aCuts", 1, 101, 101)]) == 0
    notes = capsys.readouterr().err
    assert "one: one run has the bound 101, another the cost 100" in notes
    assert "set A is incomplete" in notes


@pytest.mark.parametrize(
    ("runs", "arguments", "message"),
    [([], [], "no runs"), (RUNS, ["--sets", "B"], "set B"), (RUNS, ["-o", "f.doc"], ".png")],
)
def test_refusals(draw, capsys, runs, arguments, message):
    assert draw(runs, *arguments) == 2
    assert message in capsys.readouterr().err

"""`export` draws a stored result."""

from dataclasses import replace

import pytest

from aconfl_fast import export, write
from aconfl_fast.cli.main import main


@pytest.fixture(autouse=True)
def stored(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(plan.instance, "town.json")
    export(replace(plan, status="time_limit", bound=0.994 * plan.objective), "plan.json")


def test_it_keeps_the_bound_and_shows_progress(tmp_path, capsys):
    assert main(["export", "town.json", "plan.json", "-o", "a.html", "-o", "a.csv"]) == 0
    for name in ("a.html", "a.summary.csv"):
        assert "No plan is more than 0.6% cheaper." in (tmp_path / name).read_text("utf-8")
    assert "writing a.html (1 of 2)\nwriting a.csv (2 of 2)\n" in capsys.readouterr().err
    assert main(["export", "town.json", "plan.json", "-o", "b.html", "-q"]) == 0
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--example plan.json -o a.html", "plan.json does not belong to this instance"),
        ("town.json plan.json --force-closed West -o a.html", "but is forced closed"),
        ("plan.json town.json -o a.html", "town.json: "),
        ("town.json absent.json -o a.html", "absent.json"),
        ("town.json plan.json -o ./plan.json", "it is the input"),
        ("town.json plan.json -o town.json", "it is the input"),
        ("town.json plan.json -o a.html -o a.docx", "ends in"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, capsys, arguments, message):
    assert main(["export", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan.json", "town.json"]

"""The examples on the reference pages run."""

import re
import shlex
from pathlib import Path

from aconfl_fast import read, read_result, verify
from aconfl_fast.cli.main import main

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def test_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = "".join(blocks("cli.md", "sh")).splitlines()
    assert commands
    for command in commands:
        assert main(shlex.split(command.removeprefix("python -m aconfl_fast"))) == 0, command


def test_python():
    names = {}
    exec("".join(blocks("api.md", "python")), names)
    assert names["result"].open


def test_formats(tmp_path):
    instance, result = blocks("formats.md", "json")
    (tmp_path / "instance").write_text(instance)
    (tmp_path / "result").write_text(result)
    assert verify(read(tmp_path / "instance"), read_result(tmp_path / "result")) == []

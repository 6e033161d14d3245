"""A message names the keyword in Python, and the flag in a command."""

import ast
import re

import pytest

from aconfl_fast import InputError, generate, read, solve
from aconfl_fast.cli.instance_arguments import EXAMPLE
from aconfl_fast.cli.main import main
from tests.test_layers import MODULES


@pytest.mark.parametrize(
    ("command", "flag", "call", "name"),
    [
        (
            "solve --example --time-limit -1",
            "--time-limit must",
            lambda: solve(read(EXAMPLE), time_limit=-1),
            "^time_limit must",
        ),
        (
            "generate A --core-weight -1 -o -",
            "--core-weight must",
            lambda: generate(core_weight=-1),
            "^core_weight must",
        ),
        (
            "info time_limit",
            " time_limit: .*need --tables",
            lambda: read("time_limit"),
            "read_tables",
        ),
    ],
)
def test_the_same_fault_in_both(tmp_path, monkeypatch, capsys, command, flag, call, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "time_limit").write_text("from,to,cost")
    assert main(command.split()) == 2
    assert re.search(flag, capsys.readouterr().err)
    with pytest.raises(InputError, match=name):
        call()


def test_no_message_of_the_library_spells_out_a_flag():
    found = [
        (module, node.lineno)
        for module, path in MODULES.items()
        if not module.startswith("cli.")
        for statement in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(statement, ast.Call | ast.Assign)
        for node in ast.walk(statement)
        if isinstance(node, ast.Constant) and re.search(r"(^|\s)--[a-z]", str(node.value))
    ]
    assert found == []

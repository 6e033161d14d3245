"""What released programs and scripts rely on. Add to public_names.json; change nothing in it."""

import argparse
import dataclasses
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import aconfl_fast
import aconfl_fast.polytope
from aconfl_fast.cli.main import build_parser

PINNED = Path(__file__).with_name("public_names.json")


def parameters(function):
    """Each with its position, or a star if it is given by keyword only, and its default."""
    return [
        f"{'*' if each.kind is each.KEYWORD_ONLY else position} {each.name}"
        + ("" if each.default is each.empty else f"={each.default!r}")
        for position, each in enumerate(inspect.signature(function).parameters.values())
    ]


def library():
    for module in (aconfl_fast, aconfl_fast.polytope):
        for name in module.__all__:
            thing, full_name = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(thing):
                yield full_name, parameters(thing)
                continue
            own = {key: getattr(thing, key) for key in vars(thing) if not key.startswith("_")}
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            yield full_name, sorted({*own, *(f.name for f in fields if f.name[0] != "_")})
            for key, member in own.items():
                if inspect.isfunction(member) or inspect.ismethod(member):
                    yield f"{full_name}.{key}", parameters(member)


def commands(parser, name):
    yield name, [flag for action in parser._actions for flag in action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, subparser in action.choices.items():
                yield from commands(subparser, f"{name} {word}")


def surface():
    instance = aconfl_fast.generate("A", facilities=2, customers=2, others=0)
    files = instance.to_dict(), aconfl_fast.solve(instance).to_dict()
    formats = {file["format"]: list(file) for file in files}
    return dict(library()) | dict(commands(build_parser(), "aconfl_fast")) | formats


def test_the_public_names_flags_and_formats_are_those_pinned():
    assert surface() == json.loads(PINNED.read_text())


def test_dir_lists_the_public_names():
    assert [name for name in dir(aconfl_fast) if name[0] != "_"] == aconfl_fast.__all__


def test_help_shows_every_signature_without_the_extras():
    code = """import pydoc, sys
sys.modules.update(dict.fromkeys(["shapely", "pyproj", "pyogrio", "scipy", "pandas", "openpyxl"]))
import aconfl_fast
print(ascii(pydoc.render_doc(aconfl_fast, renderer=pydoc.plaintext)))"""
    shown = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert [name for name in aconfl_fast.__all__ if f"{name}(" not in shown] == []


def test_a_user_s_mypy_sees_the_real_signatures(tmp_path):
    pytest.importorskip("mypy")
    lines = [
        "import aconfl_fast",
        "aconfl_fast.slove",
        "aconfl_fast.solve(aconfl_fast.read('town.json'), time_limit='60')",
        *(f"reveal_type(aconfl_fast.{name})" for name in aconfl_fast.__all__),
    ]
    (tmp_path / "user.py").write_text("\n".join(lines))
    report = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "user.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(aconfl_fast.__file__).parents[1])},
        capture_output=True,
        text=True,
    ).stdout
    misspelt, mistyped, *revealed, _ = report.splitlines()
    assert 'no attribute "slove"' in misspelt
    assert 'Argument "time_limit" to "solve" has incompatible type' in mistyped
    assert ['Revealed type is "def (' in line for line in revealed] == [True] * len(lines[3:])

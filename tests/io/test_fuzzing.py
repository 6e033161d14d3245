"""Whatever is done to a file, reading it gives a sound instance or an input error."""

import json
import random
import re
from contextlib import suppress

import pytest

from aconfl_fast import InputError, read, read_result, verify

from .common import OPTIMA, SAMPLES, content

WORDS = (
    b'0 1 2 -1 7 0.5 1e400 -1e400 1e15 1e-400 nan inf NaN Infinity null true [] {} [[1]] "" '
    b'"\\ud800" 99999999999999999999 capacity FILE: SECTION END EOF E A AA T Root DD Nodes # , '
    b"\xff \x00 \x1c \xc2\x85 \xef\xbc\x91"
).split(b" ")
VALUES = [None, True, 0, -1, 1, 1.5, 10**400, 1e308, "", "hill", [], {}, [[]], [{}], {"a": []}]


def damaged(text, rng):
    parts = re.split(rb"([\s,\[\]]+)", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(parts))
        parts[at] = rng.choice(
            [b"", rng.choice(WORDS), rng.choice(WORDS), rng.choice(parts), rng.randbytes(1)]
        )
    return b"".join(parts)


def with_a_value_replaced(text, rng):
    data = holder = json.loads(text)
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (holder[key] and isinstance(holder[key], dict | list)) or rng.random() < 0.3:
            holder[key] = rng.choice(VALUES)
            return json.dumps(data).encode()
        holder = holder[key]


def mutations(name, path, count):
    text = (SAMPLES / name).read_bytes()
    for seed in range(count):
        change = with_a_value_replaced if name.endswith(".json") and seed % 2 else damaged
        path.write_bytes(change(text, random.Random(seed)))
        yield seed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", OPTIMA)
def test_instances(name, tmp_path, count=400):
    path, copy = tmp_path / "input", tmp_path / "copy.json"
    accepted = 0
    for seed in mutations(name, path, count):
        try:
            instance = read(path)
        except InputError as error:
            assert str(error).startswith(str(path)) and len(str(error)) < 600, seed
            continue
        accepted += 1
        copy.write_text(json.dumps(instance.to_dict(), allow_nan=False))
        assert content(read(copy)) == content(instance), seed
    assert 0 < accepted < count


def test_results(tmp_path, count=400):
    instance, path = read(SAMPLES / "instance-1.json"), tmp_path / "input"
    verdicts = set()
    for _ in mutations("result-1.json", path, count):
        with suppress(InputError):
            verdicts.add(not verify(instance, read_result(path)))
    assert verdicts == {True, False}

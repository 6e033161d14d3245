import errno
import json
import os

import pytest

from aconfl_fast import InputError
from aconfl_fast.research.experiment.store import Store, read_runs

RUN = {
    "instance": "Ä",
    "setting": "auto",
    "status": "optimal",
    "objective": 3,
    "bound": 3,
    "seconds": 1.5,
}


@pytest.fixture
def path(tmp_path):
    with Store(tmp_path / "runs.jsonl") as store:
        store.add(RUN)
    return store.path


def test_a_line_cut_anywhere_loses_only_itself(path):
    line = path.read_bytes()
    for length in range(0, len(line), 7):
        path.write_bytes(line + line[:length])
        with Store(path) as store:
            store.add(RUN)
        assert path.read_bytes() == line * (3 if length == len(line) - 1 else 2)


def test_a_whole_last_line_needs_no_newline(path):
    line = path.read_bytes()
    path.write_bytes(line.rstrip())
    with Store(path) as store:
        store.add(RUN)
    assert path.read_bytes() == line * 2


@pytest.mark.parametrize("ending", [b"\r\n\r\n", b"\r"])
def test_an_editor_may_add_a_mark_and_carriage_returns(path, ending):
    path.write_bytes(b"\xef\xbb\xbf" + (path.read_bytes().rstrip() + ending) * 2)
    assert [run["instance"] for run in read_runs(path)] == ["Ä", "Ä"]


@pytest.mark.parametrize(
    "text",
    [
        "my notes",
        '{"format": "aconfl-instance/1"}',
        "[1]\n",
        json.dumps(RUN | {"seconds": "1"}),
        json.dumps(RUN | {"seconds": float("nan")}),
        json.dumps(RUN | {"options": 3}),
    ],
)
def test_another_file_is_refused_and_left_alone(path, text):
    path.write_text(text)
    with pytest.raises(InputError, match="line 1: not a run"):
        Store(path)
    assert path.read_text() == text


def test_two_experiments_cannot_share_a_file(path):
    with Store(path), pytest.raises(InputError, match="another experiment"):
        Store(path)


def test_a_full_disk_harms_no_earlier_run(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with Store(path) as store, pytest.raises(InputError, match="No space left"):
        store.add(RUN)
    assert path.read_bytes() == before

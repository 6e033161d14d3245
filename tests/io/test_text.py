"""Every reader turns bytes into the same text."""

import json
import re
from pathlib import Path

import pytest

from aconfl_fast import InputError, read, read_tables
from aconfl_fast.cli.main import main
from aconfl_fast.io.text import decode

MARKED = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("text", ["1 2", "from,to\nŁódź,東京\n", '<?xml encoding="koi8-r"?> ä'])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", MARKED)
def test_unicode_is_read_with_no_note(caplog, text, mark, encoding):
    assert decode((mark + text).encode(encoding)) == text
    assert not caplog.text


@pytest.mark.parametrize("text", ["ä", "“€5” – Œuf", "Ã¤ is valid UTF-8, but ä is not", "£ódŸ"])
def test_anything_else_is_windows_1252_with_a_note(caplog, text):
    assert decode(text.encode("cp1252")) == text
    assert "read as Windows-1252; if that is wrong, name its encoding" in caplog.text


@pytest.mark.parametrize("encoding", MARKED)
def test_a_mark_outweighs_the_named_encoding(encoding):
    assert decode("\ufeffŁódź".encode(encoding), "cp1250") == "Łódź"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"a\x81", None, "not text in UTF-8, UTF-16 or Windows-1252; name its encoding"),
        ("cut short".encode("utf-16")[:-1], None, "not text in UTF-8"),
        (b"caf\xe9", "utf-8", "not text in utf-8"),
        (b"a", "polish", "encoding must be a name such as cp1250"),
        (b"a", "zip", "encoding must be a name"),
        (b"a", 1250, "encoding must be a name"),
    ],
)
def test_refusals(caplog, content, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(content, encoding)
    assert not caplog.text


@pytest.mark.parametrize(
    ("encoding", "town"),
    [("Windows-1250", "Łódź"), ("latin-1", "Besançon"), ("sjis", "東京"), ("iso2022_jp", "東京")],
)
def test_a_named_encoding_reaches_every_reader(tmp_path, monkeypatch, capsys, encoding, town):
    monkeypatch.chdir(tmp_path)
    Path("tables").mkdir()
    files = {
        "town.json": f'{{"root": 0, "edges": [[0, "{town}", 1]], "facilities": [["{town}", 2]],'
        f'"assignments": [["{town}", 1, 3]]}}',
        "tables/edges.csv": f"from,to,cost\n0,{town},1",
        "tables/facilities.csv": f"node,cost\n{town},2",
        "tables/assignments.csv": f"facility,customer,cost\n{town},1,3",
    }
    for name, text in files.items():
        Path(name).write_bytes(text.encode(encoding))
    assert town in read("town.json", encoding=encoding).node_ids
    assert town in read_tables("tables", 0, encoding=encoding).node_ids
    for given in (["town.json"], ["--tables", "tables", "--root", "0"]):
        assert main(["solve", *given, "--encoding", encoding, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["open"] == [town]


def test_the_note_names_the_file_and_the_flag(tmp_path, capsys):
    (tmp_path / "edges.csv").write_bytes("from,to,cost\n0,Łódź,1".encode("cp1250"))
    main(["info", str(tmp_path)])
    assert re.search(r"edges\.csv: .*Windows-1252.*--encoding", capsys.readouterr().err)

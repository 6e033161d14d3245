"""CSV files as people save them give the clean answer, or a message with the place."""

import re
import unicodedata

import pytest

from aconfl_fast import InputError, Instance, read_tables
from tests.hamlet import VILLAGE, content

EXPECTED = Instance.from_lists(
    name="village",
    root="office",
    edges=[("office", "mill", 5), ("mill", "häll", 2.5)],
    arcs=[("office", "häll", 1209.25), ("häll", "office", 4)],
    facilities=[("mill", 10), ("häll", 12)],
    assignments=[("mill", "007", 3), ("häll", "007", 8), ("häll", 12, 1.5)],
)


@pytest.fixture
def read(tmp_path):
    def read(change=str, encoding="utf-8", root="office", **tables):
        folder = tmp_path / "village"
        folder.mkdir(exist_ok=True)
        for name, text in (VILLAGE | tables).items():
            if text is not None:
                (folder / f"{name}.csv").write_bytes(change(text).encode(encoding))
        return read_tables(folder, root=root)

    return read


def each_line(change):
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


def european(text):
    return text.replace(",", ";").replace(".", ",").replace("1209", "1.209")


SAME = {
    "clean": str,
    "decimal commas": european,
    "tabs": lambda text: text.replace(",", "\t"),
    "sep line": lambda text: "sep=;\n" + european(text),
    "title": lambda text: f"Costs, as of May; draft\n\n{text}",
    "empty rows": lambda text: text.replace("\n", "\n,,\n  \n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "header case": lambda text: re.sub("^.*", lambda header: header[0].upper(), text),
    "unit in the header": lambda text: text.replace("cost", "Cost (EUR)"),
    "spaces": lambda text: text.replace(",", " ,\u00a0 "),
    "extra columns": each_line(lambda line: f'remark,{line},"a, b"'),
    "column order": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "12.0": lambda text: text.replace(",12,", ",12.0,"),
    "thousands": lambda text: text.replace("1209.25", '"1,209.25"'),
    "spaced thousands": lambda text: european(text).replace("1.209", "1\u202f209"),
    "split accent": lambda text: text.replace("ä", unicodedata.normalize("NFD", "ä"), 1),
}


@pytest.mark.parametrize("change", SAME.values(), ids=SAME)
def test_layouts(read, change):
    assert content(read(change)) == content(EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert content(read(european, encoding)) == content(EXPECTED)


@pytest.mark.parametrize("change", [str, european, SAME["title"]])
@pytest.mark.parametrize(
    "matrix",
    [
        "facility,007,12\nmill,3,\nhäll,8,1.5\n",
        ",007,12\nmill,3,-\nhäll,8,1.5\n",
        ",Homes,\n,007,12\nmill,3,-\nhäll,8,1.5\n",
        "Customer / facility,mill,häll\n007,3,8\n12,,1.5\n",
    ],
)
def test_matrix(read, matrix, change):
    assert content(read(change, assignments=matrix)) == content(EXPECTED)


def test_optional_tables(read):
    instance = read(
        root=None,
        settings="key,value\nRoot,office\ncrs,3067\n",
        facilities="node,cost,forced\nmill,10,Closed\nhäll,12,\n",
        nodes="node,x,y\noffice,1,-2.5\nmill,,\n",
        customers="customer,x,y,penalty,homes\n12.0,3,4,50,\n007,,,,6\nalone,,,0,\n",
    ).to_dict()
    assert (instance["root"], instance["forced_closed"]) == ("office", ["mill"])
    assert instance["penalties"] == [[12, 50], ["alone", 0]]
    assert instance["survey"] == {"homes": [["007", 6]]}
    assert instance["coordinates"] == {
        "crs": "EPSG:3067",
        "nodes": [["office", 1, -2.5]],
        "customers": [[12, 3, 4]],
    }


@pytest.mark.parametrize(
    ("facilities", "setting", "cost"),
    [
        ("node,cost\nmill,1.234\nhäll,12", "", 1.234),
        ("node;cost\nmill;1.234\nhäll;12,5", "", 1234),
        ("node;cost\nmill;1,234\nhäll;12,5", "", 1.234),
        ("node;cost\nmill;1,234\nhäll;0.125", "", 1234),
        ("node;cost\nmill;1.234\nhäll;12", "comma", 1234),
        ("node;cost\nmill;1.234\nhäll;12", "point", 1.234),
        ("node;cost\nmill;1,234\nhäll;12", "comma", 1.234),
    ],
)
def test_the_decimal_mark_is_settled_by_evidence(read, facilities, setting, cost):
    instance = read(facilities=facilities, settings=f"key,value\ndecimal,{setting}")
    assert instance.opening_cost[0] == cost


def test_ids_that_only_look_alike_stay_apart(read):
    edges = 'from,to,cost\noffice,7,1\n7,007,1\n007,1.10,1\n1.10,1.1,1\n1.1,"""7""",1\nA,a,1'
    instance = read(edges=edges, nodes="node\nA\na")
    assert {7, "007", "1.10", "1.1", "7", "A", "a"} < set(instance.node_ids)


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("edges", "from,to,cost\n\noffice,mill,\n", r"edges.csv, row 3, column C \(cost\).*empty"),
        ("edges", "from,to,cost\noffice,mill\n", "row 2, column C.*empty"),
        ("edges", "from,to\noffice,mill\n", "row 1: no column is called cost"),
        ("edges", "office,mill,5\n", "no column is called from or to or cost"),
        ("edges", "from,to,cost,Cost\noffice,mill,1,2\n", "column D.*also called cost"),
        ("edges", "from,to,cost\noffice,mill,2,5\n", "row 2, column D.*more cells"),
        ("edges", "from,to,cost,\noffice,mill,2,5,\n", "row 2, column D.*more cells"),
        ("edges", "from;to;cost\noffice;mill;1.234\n", "row 2, column C.*could mean 1234"),
        ("edges", 'from,to,cost\noffice,mill,"1,234"\n', "could mean 1234"),
        ("edges", "from,to,cost\noffice,mill,-1\n", "negative"),
        ("edges", "from,to,cost\noffice,mill,nan\n", "not a number"),
        ("edges", "from,to,cost\noffice,mill,1e999\n", "not finite"),
        ("edges", "from,to,cost\noffice,mill,5 km\n", "not a number"),
        ("edges", "from,to,cost\noffice,mill,1 2\n", "not a number"),
        ("edges", "from,to,cost\noffice,mill,10²\n", "not a number"),
        ("edges", "from,to,cost\noffice,mill,5\nTotal,,5\n", "row 3.*totals"),
        ("edges", "from,to,cost\noffice,mill,5\nMill,häll,5\n", "'Mill' is also spelt 'mill'"),
        ("edges", "from,to,cost\noffice,1.23457E+11,5\n", "lost digits"),
        ("edges", "from,to,cost\noffice,#REF!,5\n", "spreadsheet error"),
        ("edges", 'from,to,cost,note\noffice,mill,5,"a\nmill,häll,2,b\n', "row 2.*never closed"),
        ("edges", "", "it is empty"),
        ("facilities", None, "no table is called facilities"),
        ("facility", "node,cost\n", "both facilities.csv and facility.csv"),
        ("facilities", "node,cost\nmill,1\nhäll,2\nmill,3\n", "row 4.*also in row 2"),
        ("facilities", "node,cost\nmill,1\nhäll,2\nTotal,3\n", "row 4.*totals"),
        ("facilities", "node,cost,forced\nmill,1,yes\n", "not open, closed or empty"),
        ("customers", "customer\n7\n12\n", "'007' is not in the customers table; is it 7"),
        ("nodes", "node,x,y\nmill,1,\n", r"column C \(y\).*empty"),
        ("settings", "key,value\nroots,mill\n", "unknown setting 'roots'"),
        ("assignments", "facility,customer,cost\nmil,1,1\n", "'mil' is not in the facilities"),
        ("assignments", "facility,customer\nmill,1\n", "no column is called cost"),
        ("assignments", "facility,who,eur\nmill,1,1\nmill,2,1\n", "two rows"),
        ("assignments", "facility,a,Total\nmill,1,1\n", "column C.*totals"),
        ("assignments", "facility,a,a\nmill,1,1\n", "heads two columns"),
        ("assignments", "facility,12,12.0\nmill,1,1\n", "heads two columns"),
        ("assignments", "facility,a\nmill,1,1\n", "no name in the header"),
        ("assignments", "facility,a,b\nmill,1,n/a\n", "row 2, column C.*not a number"),
        ("survey_drops", "customer,node,metres\n12,moon,1\n", "'moon' is not in the instance"),
    ],
)
def test_refusals(read, table, text, message):
    with pytest.raises(InputError, match=message):
        read(**{table: text})


def test_an_unknown_root_is_refused(read):
    with pytest.raises(InputError, match="'depot' is in no table"):
        read(root="depot")


def test_likely_slips_are_noted(read, caplog):
    instance = read(root=None, facilities=VILLAGE["facilities"] + "island,3\n")
    assert instance.root is None
    assert "no root is given" in caplog.text
    assert "row 4, column A (node): 'island' is on no edge" in caplog.text


@pytest.mark.parametrize("cost", ["12 345,678", "12'345.678", "12.345,678", "12\xa0345,678"])
def test_three_decimals_after_a_group_of_thousands(read, cost):
    assert read(facilities=f"node;cost\nmill;{cost}\nhäll;12\n").opening_cost[0] == 12345.678

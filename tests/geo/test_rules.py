"""The rules file, and what each rule does to an instance."""

import sys

import geopandas
import pytest
import shapely

from aconfl_fast import InputError, build, read, solve, write
from aconfl_fast.cli.main import main
from aconfl_fast.geo.rules_file import read_rules
from aconfl_fast.geo.templates import COPPER as TEMPLATE
from tests.hamlet import HOUSES, PLANE, STREETS, content, costs_by_place, hamlet, lines, points

PLAIN = """reach = 150

[prices]  # per metre
trench = 10
copper = 1

[[cabinets]]
cost = 1000

[streets]
forbidden = ["motorway"]
prices = { footway = 2.5 }
"""
CLASSED = {"highway": ["Primary", "footway", "path"], "name": ["=Main", None, "Mill Lane"]}
SIZES = [{"ports": 20, "cost": 900}, {"ports": 10, "cost": 500}]


def ruled(rules, **changes):
    given = {"streets": lines(STREETS, **CLASSED), "buildings": points(HOUSES), "office": (25, 60)}
    if isinstance(rules, dict):
        prices = {"trench": 10, "copper": 1} | rules.get("prices", {})
        rules = {"reach": 150, "cabinets": [{"cost": 1000}]} | rules | {"prices": prices}
    return build(**given | changes, rules=rules)


def read_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "rules.toml").write_bytes(text.encode(encoding))
    return read_rules(tmp_path / "rules.toml")


def test_a_file_holds_just_what_it_says_and_a_keyword_overrides_it(tmp_path):
    (path := tmp_path / "rules.toml").write_text(PLAIN)
    instance = ruled(path)
    assert solve(instance).objective == solve(hamlet()).objective == 5860
    assert (len(instance.size_cost), instance.demand, instance.penalty.min()) == (0, None, 1e999)
    assert solve(ruled(path, cabinet_cost=7, copper_cost=0, trench_cost=1)).objective == 364
    assert len(ruled(path, reach=115).customer_ids) == 1
    path.write_text("")
    assert solve(hamlet(rules=path)).objective == 5860


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace("\n", "\r"), "utf-16"),
        (lambda text: text.replace("per metre", "€ per metre").rstrip(), "cp1252"),
        (lambda text: text.replace('"motorway"', "' MotorWay '").replace("foot", "FOOT"), "utf-8"),
        (lambda text: text.replace("[[cabinets]]", "[cabinets]").replace("1000", "1_000"), "utf-8"),
    ],
)
def test_a_file_as_people_save_it(tmp_path, change, encoding):
    assert read_text(tmp_path, change(PLAIN), encoding) == read_text(tmp_path, PLAIN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trench =", "trenhc =", "line 4, prices.trenhc: unknown key; did you mean trench"),
        ("reach", "Reach", "line 1, Reach: unknown key; did you mean reach"),
        ("[streets]", "[street]", "line 10, street: unknown key; did you mean streets"),
        ("cost = 1000", "cost = 1\nreach = 9", "line 9, cabinets.reach: .*belongs at the top"),
        ("cost = 1000", "cost = 1\n[[cabinets]]\nprots = 8", "line 10, cabinets.prots: .*ports"),
        ("cost = 1000", "ports = 8", "line 7, cabinets: cost is missing"),
        ("cost = 1000", "cost = 1\nports = 0.5", "line 9, .*a whole number"),
        ("cost = 1000", "cost = 1\n[[cabinets]]\ncost = 2", "line 9, .*listed twice"),
        ("1000", "1.000", "line 8, cabinets.cost: 1.000 could mean 1000 or 1"),
        ("1000", "1,000", "line 8, .*with no comma"),
        ("1000", "1 000", "line 8, .*with no comma"),
        ("2.5", "2,5", "line 12, .*with no comma"),
        ("2.5", "-2", "line 12, streets.prices.footway: .*≥ 0"),
        ("2.5", "2, Footway = 3", "line 12, .*listed twice"),
        ("150", "150 m", "line 1, .*no unit"),
        ("150", '"150"', "line 1, reach: .*no quotes"),
        ("150", "nan", "line 1, reach: .*finite"),
        ("150", "150\nreach = 9", "line 2, .*set twice"),
        ("150", "150\nspare_ports = 10", "line 2, .*0.1 for 10%"),
        ("150", "150\nspare_ports = 10%", "line 2, .*as a fraction"),
        ("reach =", "reach:", "line 1, .*no colon"),
        ("reach =", "reach\u00a0=", "line 1, .*odd space"),
        ('"motorway"', "“motorway”", "line 11, .*straight quotes"),
        ('"motorway"', "motorway", "line 11, .*in quotes"),
        ('["motorway"]', '"motorway"', "line 11, streets.forbidden: expected a list"),
        ('["motorway"]', '[\n"a",\n1.5,\n]', "line 11, streets.forbidden: expected a name"),
        ("[streets]", "[streets]\njoin_crossings = True", "line 11, .*small letters"),
        ("[streets]", "[buildings]\narea_per_home = 9\n[streets]", "line 11, .*needs floors"),
    ],
)
def test_a_fault_is_told_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"rules.toml: {message}"):
        read_text(tmp_path, PLAIN.replace(old, new))


def test_prices_by_class_by_tag_and_by_column():
    streets = lines(STREETS, **CLASSED, bridge=[None, "yes", "no"], own=[None, None, 4])
    rules = {"streets": {"prices": {"primary": 30, "footway": 99, "bridge": 50, "path": 1}}}
    instance = ruled(rules, streets=streets, cost_column="own")
    costs = costs_by_place(instance)
    assert [costs[(100, 0), end] for end in ((0, 0), (100, -100))] == [3000, 5000]
    assert costs[(300, 0), (300, -100)] == 400
    assert sorted(row[1:] for row in instance.survey["streets"]) == [
        ["Primary", "=Main", 30, "new", 1],
        ["bridge", "", 50, "new", 1],
        ["path", "Mill Lane", 4, "new", 1],
    ]
    assert [name for _, name in instance.survey["addresses"]] == ["=Main"] * 3


def test_where_no_trench_copper_or_cabinet_may_go():
    def with_rule(**rule):
        return ruled({"streets": rule})

    no_trench = with_rule(no_trench=["footway"])
    assert ((100, 0), (100, -100)) not in costs_by_place(no_trench)
    assert no_trench.assignment_cost.tolist() == [110, 120, 130]
    # The first house now joins the main street.
    assert with_rule(no_copper=["footway"]).assignment_cost.tolist() == [110, 120, 130]
    assert with_rule(no_copper=["footway"]).survey["drops"][0][2] == 110
    assert with_rule(no_copper=["name==Main"]).assignment_cost.tolist() == [110, 120, 104.4]
    no_cabinet = with_rule(no_cabinet=["primary", "footway"])
    assert no_cabinet.node_xy[no_cabinet.facility_node].tolist() == [[300, 0]]


def test_a_street_behind_one_with_no_trench_has_no_site(caplog):
    streets = lines([*STREETS, [(50, -100), (100, -100), (150, -100)]], highway=[*"abcd"])
    instance = ruled({"streets": {"no_trench": ["b"]}}, streets=streets)
    assert instance.node_xy[instance.facility_node].tolist() == [[100, 0], [300, 0]]
    assert "Only copper reaches 100 m" in caplog.text


def test_a_rule_that_misses_its_mark_is_told(caplog):
    ruled({"streets": {"forbidden": ["footwya", "motorway"]}, "buildings": {"skip": ["shed"]}})
    assert "'footwya'. Is 'footway' meant?" in caplog.text
    assert "No street matches 'footwya' or 'motorway' in forbidden." in caplog.text
    assert "buildings have no class in column building" in caplog.text
    ruled({"streets": {"forbidden": ["tunnel", "indoor=yes", "name=High Street"]}})
    assert "streets have no column indoor or tunnel, so" in caplog.text
    with pytest.raises(InputError, match="no column is called 'kind'"):
        ruled({"streets": {"column": "kind"}})
    with pytest.raises(InputError, match="forbid every street"):
        ruled({"streets": {"forbidden": ["primary", "footway", "path"]}})


def test_homes_from_a_column_flats_and_floors(caplog):
    rows = {
        "counted": ("yes", 20, 7, "3", "9"),
        "flats": ("yes", 20, None, "3", "9"),
        "floors": ("yes", 20, None, "3;4", "2,5"),
        "usual floors": ("apartments", 20, None, None, None),
        "low": ("yes", 20, None, None, "1"),
        "house": ("house", 20, None, None, "3"),
        "small": ("yes", 6, 5, None, None),
        "huge": ("yes", 99, 5, None, None),
        "shed": ("Shed", 20, 5, None, None),
    }
    classes, sides, counts, flats, floors = zip(*rows.values(), strict=True)
    buildings = geopandas.GeoDataFrame(
        {"id": list(rows), "building": classes, "n": counts, "flats": flats, "floors": floors},
        geometry=[shapely.box(100, 10, 100 + side, 10 + side) for side in sides],
        crs=PLANE,
    ).to_crs(3857)
    rules = {"skip": ["shed"], "min_area": 40, "max_area": 5000, "one_home": ["house"], "homes": 1}
    rules |= {"homes_column": "n", "flats_column": "flats", "floors_column": "floors"}
    rules |= {"area_per_home": 100, "min_floors": 2, "floors": {"apartments": 4}}
    instance = ruled({"buildings": rules, "prices": {"unserved_home": 50}}, buildings=buildings)
    homes = dict(zip(instance.customer_ids, instance.demand, strict=True))
    assert homes == {
        "counted": 7,
        "flats": 3,
        "floors": 10,
        "usual floors": 16,
        "low": 1,
        "house": 1,
    }
    assert (instance.penalty == 50 * instance.demand).all()
    assert "Ignored 1 cell of column flats with no plain number, as '3;4'" in caplog.text


def test_sizes_less_their_spare_ports(caplog):
    rules = {"cabinets": SIZES, "spare_ports": 0.3}
    instance = ruled(rules, buildings=points(HOUSES, n=[1, 15, 2, 1]), homes_column="n")
    assert [row[1:] for row in instance.to_dict()["sizes"]] == [[7, 500], [14, 900]] * 2
    assert instance.opening_cost.tolist() == [0, 0]
    assert instance.survey["cabinets"] == [[10, 7, 500], [20, 14, 900]]
    assert "all the homes of 1 building" in caplog.text
    assert ruled(rules, cabinet_cost=1).survey["cabinets"] == [[20, 14, 1]]
    unlimited = ruled({"cabinets": [{"cost": 9}, {"ports": 1, "cost": 5}]})
    assert unlimited.size_capacity.tolist() == [1, 3] * 2


def test_the_template_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lines(STREETS, **CLASSED).to_file("town.gpkg", layer="streets")
    points(HOUSES).to_file("town.gpkg", layer="buildings")
    assert main(["rules", "-o", "rules.toml"]) == main(["rules", "-o", "rules.toml"]) == 0
    command = "build --streets town.gpkg --buildings town.gpkg --rules rules.toml --office 25,60"
    assert main([*command.split(), "-o", "town.json"]) == 0
    assert "Reading" not in capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main([*command.split(), "--office", "25.007,60,500", "-o", "town.json"]) == 0
    assert capsys.readouterr().err.splitlines()[0] == "Reading the streets ..."

    instance = read("town.json")
    assert instance.office_cost.tolist() == [0, 500]
    assert instance.survey["cables"] == [[24, 1], [96, 2], [288, 4]]
    write(instance, "tables")
    assert main(["convert", "tables", "again.json"]) == 0
    assert content(read("again.json")) == content(instance)

    (tmp_path / "rules.toml").write_text(PLAIN)
    assert main(["rules", "-o", "rules.toml"]) == 2
    assert main([*command.split(), "--ducts", "a", "--ducts", "b", "-o", "town.json"]) == 2
    assert "--ducts takes one file" in capsys.readouterr().err


def test_the_template_s_commented_rules_are_valid(tmp_path):
    text = TEMPLATE.read_text(encoding="utf-8")
    for key in ("column", "name_column", "homes_column", "ports_column", "ports"):
        text = text.replace(f"\n# {key} =", f"\n{key} =")
    rules = read_text(tmp_path, text)
    assert (rules.buildings.column, rules.existing.ports) == ("building", 96)

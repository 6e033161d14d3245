import highspy
import pytest

from aconfl_fast import InputError, Instance, write
from aconfl_fast.io.formats.flow_model import FlowModel
from tests.oracles import optimum, planning, small_instance
from tests.oracles.planning_instances import ORDINARY_SCHEMES, planning_instance
from tests.oracles.test_planning import WORKED, village


def read_model(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)).name != "kError"
    return highs


def plain_cases():
    return [(instance, optimum(instance)) for instance in map(small_instance, range(100))]


def planning_cases():
    drawn = [planning_instance(number, ORDINARY_SCHEMES[number % 2]) for number in range(100, 130)]
    worked = [(village(**keys), expected) for keys, expected in WORKED]
    return worked + [(instance, planning.optimum(instance)) for instance in drawn]


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("cases", [plain_cases, planning_cases])
def test_the_written_model_has_the_instance_s_optimum(tmp_path, suffix, cases):
    for seed, (instance, expected) in enumerate(cases()):
        write(instance, tmp_path / f"model.{suffix}")
        highs = read_model(tmp_path / f"model.{suffix}")
        highs.run()
        if expected is None:
            assert highs.getModelStatus().name == "kInfeasible", seed
        else:
            assert highs.getObjectiveValue() == pytest.approx(expected, abs=1e-6), seed


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize(("site", "arc"), [("mill", "x_office_mill"), ("the mill", "x_0_1")])
def test_names_follow_the_ids_and_costs_keep_every_digit(tmp_path, suffix, site, arc):
    instance = Instance.from_lists(
        root="office",
        arcs=[("office", site, 1 / 3)],
        facilities=[(site, 1)],
        assignments=[(site, "farm", 2)],
    )
    write(instance, tmp_path / f"model.{suffix}")
    model = read_model(tmp_path / f"model.{suffix}").getLp()
    assert model.col_cost_[model.col_names_.index(arc)] == 1 / 3


def test_a_model_that_is_too_large_is_refused(tmp_path):
    instance = Instance.from_lists(
        root=0,
        arcs=[(0, node, 1) for node in range(1, 5000)],
        facilities=[(1, 1)],
        assignments=[(1, customer, 2) for customer in range(2001)],
    )
    with pytest.raises(InputError, match="20,010,000 flow rows, and the limit is 20,000,000"):
        write(instance, tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("lines", [FlowModel.mps_lines, FlowModel.lp_lines])
def test_chunks_leave_no_seam(lines):
    for instance in map(small_instance, range(20)):
        assert list(lines(FlowModel(instance, chunk=7))) == list(lines(FlowModel(instance)))

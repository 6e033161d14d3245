import pytest

from aconfl_fast import solve

from .hamlet import HOUSES, SCRIPT, STREETS, hamlet, lines, points


@pytest.fixture(scope="session")
def plan():
    """The hamlet's best plan, with one building out of reach, and awkward names."""
    instance = hamlet(
        streets=lines([*STREETS, [(0, 300), (50, 300)]]).to_crs(3067),
        buildings=points(HOUSES, id=["=1+1", "007", SCRIPT, "far"], flats=[4, 1, 2, 5]),
        homes_column="flats",
        sites=points([(100, 0), (300, 0)], id=["West", "<b>East</b>"]),
        name=SCRIPT,
        credit="© <i>Us</i>",
    )
    return solve(instance)

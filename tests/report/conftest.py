import pytest

from aconfl_fast import solve

from .ribbon import ribbon


@pytest.fixture(scope="session")
def town():
    return solve(ribbon())

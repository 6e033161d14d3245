import pytest

from aconfl_fast.solver.lp import program


@pytest.fixture(params=["usual", "one at a time", "all at once"])
def any_working_columns(request, monkeypatch):
    """Small problems fit the first working copy whole, unless it starts with less."""
    if request.param != "usual":
        monkeypatch.setattr(program, "FIRST_CHOICES", 1)
        monkeypatch.setattr(program, "MORE_CHOICES", 1)
        monkeypatch.setattr(program, "MOST_WANTED", 1 if request.param == "one at a time" else 0)

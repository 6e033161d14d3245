"""Fixtures shared by the tests and the benchmarks."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public benchmark data, which is not part of the project."""
    default = Path(__file__).resolve().parent.parent / "shared" / "data"
    folder = Path(os.environ.get("ACONFL_DATA", default))
    if not (folder / "reference.csv").is_file():
        reason = f"no benchmark data in {folder}; set ACONFL_DATA to its folder"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder

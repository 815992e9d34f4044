import shutil

import pytest
from chunks import POINTS, small

from blochsweep import solve


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    return solve(small(), tmp_path_factory.mktemp("undisturbed") / "run.zarr")


@pytest.fixture(scope="session")
def expected(undisturbed):
    return undisturbed.field(*POINTS).values


@pytest.fixture
def store(undisturbed, tmp_path):
    """A finished store to damage."""
    return shutil.copytree(undisturbed.store, tmp_path / "run.zarr")

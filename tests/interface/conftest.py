"""Small solved stores, shared by all the tests of the command line and the pictures."""

import warnings

import matplotlib.pyplot as plt
import pytest
from interface_support import CASES, Outcome

import blochsweep
from blochsweep.cli import main

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture
def run(capsys):
    def run(*words):
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):  # as outside pytest
            status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run


def solved(name):
    @pytest.fixture(scope="session", name=name)
    def fixture(tmp_path_factory):
        folder = tmp_path_factory.mktemp(name)
        (folder / "case.toml").write_text(CASES[name])
        return blochsweep.solve(folder / "case.toml", folder / f"{name}.zarr")

    return fixture


mirror, sweep, film, glass = map(solved, ("mirror", "sweep", "film", "glass"))

"""The README, the demo and the commands in the docs run as they are printed."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from interface_support import CHECKOUT
from scipy.integrate import quad
from scipy.special import j0

import blochsweep
from blochsweep.cli import _parser


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (CHECKOUT / page).read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("blochsweep ")]


def test_the_readme_prints_what_it_shows(capsys):
    Path("readme.py").write_text(blocks("README.md", "python")[0], encoding="utf-8")
    runpy.run_path("readme.py")
    assert capsys.readouterr().out == blocks("README.md", "text")[0]
    assert Path("field.png").stat().st_size > 10_000


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(capsys):
    Path("tutorial.py").write_text("\n".join(blocks("docs/tutorial.md", "python")), encoding="utf-8")
    runpy.run_path("tutorial.py")
    assert capsys.readouterr().out == blocks("docs/tutorial.md", "text")[0]


def test_the_new_equation_of_the_manual_meets_its_sommerfeld_integral(capsys):
    Path("fluids.py").write_text(blocks("docs/extending.md", "python")[0], encoding="utf-8")
    runpy.run_path("fluids.py")

    def reflected(theta):
        """Over a faster medium, evanescent waves carry no power."""
        above, below = np.cos(theta), np.sqrt(0.81 - np.sin(theta) ** 2 + 0j) / 1.9
        return ((above - below) / (above + below) * np.exp(2j * 4.0 * 0.3 * above)).real

    exact = 1 + 2 / np.pi * quad(reflected, 0, np.pi / 2, points=[np.arcsin(0.9)])[0]
    assert float(re.match(r"\[(\S+)\]", capsys.readouterr().out)[1]) == pytest.approx(exact, abs=1e-6)


def test_the_version_is_the_same_everywhere():
    citation, changes = ((CHECKOUT / name).read_text(encoding="utf-8") for name in ("CITATION.cff", "CHANGELOG.md"))
    assert re.search(r"^version: (.*)", citation, re.M)[1] == re.search(r"^## (.*)", changes, re.M)[1]
    assert f"\n## {blochsweep.__version__}\n" in changes


def test_the_readme_commands_succeed(run):
    outcomes = [run(*words) for words in commands("README.md")]
    assert {(outcome.status, outcome.err) for outcome in outcomes} == {(0, "")}


@pytest.mark.parametrize("words", commands("docs/command-line.md"), ids=" ".join)
def test_the_documented_commands_parse(words):
    assert _parser().parse_args(words).run.__module__ == f"blochsweep.cli.{words[0]}"


def test_the_demo(capsys):
    runpy.run_path(str(CHECKOUT / "examples/demo.py"), run_name="__main__")
    out = capsys.readouterr().out
    assert float(re.search(r"error estimate +(\S+)", out)[1]) < 1e-5
    assert float(re.search(r"returns (\S+)", out)[1]) == pytest.approx(1, abs=1e-5)
    assert Path("out/demo.png").stat().st_size > 10_000


@pytest.mark.slow
def test_the_gallery_draws_the_pictures_of_the_docs():
    runpy.run_path(str(CHECKOUT / "examples/gallery.py"), run_name="__main__")
    shown = re.findall(r"\(images/(.*?)\)", (CHECKOUT / "docs/pictures.md").read_text(encoding="utf-8"))
    assert sorted(shown) == sorted(picture.name for picture in Path("out").iterdir())


def test_the_numerics_run_as_the_architecture_page_shows(capsys):
    Path("alone.py").write_text(blocks("docs/architecture.md", "python")[0], encoding="utf-8")
    runpy.run_path("alone.py")
    assert float(re.match(r"\[(\S+)\]", capsys.readouterr().out)[1]) == pytest.approx(1 - j0(2 * 9 * 0.6), abs=1e-6)


def test_the_manual_averages_over_orientations_and_an_aperture(capsys):
    """A point's share within an aperture is less than all that escapes, which is less than a quarter from this slab."""
    (code,) = (each for each in blocks("docs/results.md", "python") if "aperture" in each)
    Path("led.py").write_text(code, encoding="utf-8")
    runpy.run_path("led.py")
    _, extraction, collected = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines())
    assert 0.15 * extraction < collected < 0.5 * extraction < 0.125

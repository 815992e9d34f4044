"""The input layer: case files, dicts and the files they name become one validated, self-contained `Case`."""

from blochsweep.case.model import Case, load_case
from blochsweep.case.solver import Solver
from blochsweep.case.sources import BeamSource, BuriedSource, GaussianSource, LineSource, PlaneSource, Source

__all__ = [
    "BeamSource",
    "BuriedSource",
    "Case",
    "GaussianSource",
    "LineSource",
    "PlaneSource",
    "Solver",
    "Source",
    "load_case",
]

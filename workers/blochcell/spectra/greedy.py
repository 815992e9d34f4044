"""Growing a reduced basis, by full solves where the error is largest, until it serves every point on one mesh."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from blochcell.cell.cell import Cell
from blochcell.cell.exterior import Exterior
from blochcell.cell.ports import order_numbers
from blochcell.elements.space import Space
from blochcell.geometry.regions import Geometry
from blochcell.spectra.basis import Basis
from blochcell.spectra.parts import Parts
from blochcell.spectra.reduced import Reduced, ReducedCell, probes_for
from blochcell.spectra.single import solve_plane_wave
from blochcell.spectra.waves import PlaneWaves

FEW_POINTS = 6  # so few are each solved in full, which spares the probes

# These set the speed alone, since every point is checked in the end.
TRAINING = 96  # points that are watched while the basis grows, at first and for each check that fails
FIRST_SOLVES, GROWTH = 4, 0.2  # full solves to start with, and in each step as a share of those so far
ANGLES_PER_CELL = 4  # in a map, since another angle costs a twentieth of another wavelength
MOST_SOLVES = 64  # with more, two smaller bases are cheaper than one
FINER_ALLOWANCE = 1.5  # times that on a finer level, where to give up would waste the coarser ones
FEWEST_SOLVES, HELD_NUMBERS = 12, 2e7  # a large mesh allows fewer, so that their values stay under 320 MB

EFFECTIVITY = 4  # empirical: the true error is from 0.3 to 3.2 times the residual times the gain
NOISE_MARGIN = 10  # over the residual that rounding leaves at the points that were solved in full


class TooVaried(Exception):
    """One basis would grow too large for these points."""


@dataclass(frozen=True, eq=False)
class SweptLevel:
    """The solutions at some points on one mesh."""

    waves: PlaneWaves
    cell: ReducedCell
    solved: Reduced
    error: np.ndarray  # against the full solve on this mesh, relative in L2
    full_solves: int

    def weights(self) -> np.ndarray:
        """(2 size, points): of the basis's `functions`."""
        c = self.solved.coefficients.T
        return np.vstack([c, np.exp(1j * self.waves.alpha) * c])


def sweep_level(
    geometry: Geometry,
    space: Space,
    modes: int,
    exteriors: list[Exterior],
    waves: PlaneWaves,
    target: float,
    is_first: bool = True,
) -> SweptLevel:
    """Each point's error is about `target` at most, or as small as rounding allows. Raises TooVaried."""
    condensed = lru_cache(1)(lambda equation: Cell(space, equation, modes, exteriors))
    few = len(waves) <= FEW_POINTS
    unknowns = waves.components * len(space.nodes)
    probes = np.empty((unknowns, 0), complex) if few else probes_for(condensed, waves)
    cell = ReducedCell(
        Basis(space, Parts(space, waves), modes, probes), exteriors, order_numbers(modes)[1:], geometry.flat
    )
    most = int(
        np.clip(HELD_NUMBERS / (2 * unknowns), FEWEST_SOLVES, MOST_SOLVES) * (1 if is_first else FINER_ALLOWANCE)
    )

    def solve_in_full(point: int) -> np.ndarray:
        solution = solve_plane_wave(geometry, condensed(waves.equation(point)), waves.source(point))
        return solution.transform.rows(np.arange(1))[0, 0]

    is_map = 1 < len(np.unique(waves.k0)) < len(waves) and not waves.gamma.any()  # each gamma has a cell of its own
    everything = np.arange(len(waves))
    watched = _spread(everything, TRAINING)
    new, done = everything if few else _spread(everything, FIRST_SOLVES), np.zeros(len(waves), bool)
    while True:
        if done.sum() + len(new) > most:
            raise TooVaried
        cell.basis.add(np.column_stack([solve_in_full(point) for point in np.sort(new)]))
        done[new] = True
        watched = np.union1d(watched, new)
        solved = cell.solve(waves[watched])
        excess = _excess(solved, done[watched], target)
        if excess.max() <= 1:
            if len(watched) < len(waves):
                solved = cell.solve(waves)
            failing = _excess(solved, done, target)
            if failing.max() <= 1:
                return SweptLevel(waves, cell, solved, EFFECTIVITY * solved.residual * solved.gain, int(done.sum()))
            worst = np.argmax(failing)
            watched = np.union1d(watched, np.r_[worst, _spread(np.flatnonzero(failing > 1), TRAINING)])
            excess = failing[watched]
        count = 1 + int(GROWTH * done.sum())
        if is_map:
            worst = watched[_peaks(waves[watched], excess, -(-count // ANGLES_PER_CELL))]
            new = np.unique(np.concatenate([_with_other_angles(cell, waves, point, done, target) for point in worst]))
        else:
            new = watched[_peaks(waves[watched], excess, count)]


def _with_other_angles(cell: ReducedCell, waves: PlaneWaves, point: int, done: np.ndarray, target: float) -> np.ndarray:
    """A point, and a few more that fail at its wavelength."""
    others = np.union1d(_spread(np.flatnonzero((waves.k0 == waves.k0[point]) & ~done), TRAINING), [point])
    solved = cell.solve(waves[others])
    excess = np.where(others == point, np.inf, solved.residual * solved.gain / target)
    return others[_peaks(waves[others], excess, ANGLES_PER_CELL)]


def _spread(points: np.ndarray, count: int) -> np.ndarray:
    """Evenly, with both ends. The jitter keeps them from falling in step with the rows of a map."""
    if len(points) <= count:
        return points
    jitter = np.r_[0, np.random.default_rng(0).uniform(-0.4, 0.4, count - 2), 0]
    return np.unique(points[np.rint((np.arange(count) + jitter) / (count - 1) * (len(points) - 1)).astype(int)])


def _excess(solved: Reduced, done: np.ndarray, target: float) -> np.ndarray:
    """Each point's error over what is allowed; 0 where no further solve can help."""
    noise = NOISE_MARGIN * np.median(solved.residual[done])
    excess = solved.residual / np.maximum(target / solved.gain, noise)
    return np.where(done, 0, np.nan_to_num(excess, nan=np.inf))


def _peaks(waves: PlaneWaves, excess: np.ndarray, count: int) -> np.ndarray:
    """The worst point, and then failing ones that are both bad and far from those taken."""
    places = np.c_[waves.k0, waves.incident, waves.gamma]
    scores, nearest = np.log(np.clip(excess, 1, np.finfo(float).max)), np.full(len(waves), 1 + np.ptp(places))
    taken: list[int] = []
    while len(taken) < count and (scores * nearest).max() > 0:
        taken.append(int(np.argmax(scores * nearest)))
        nearest = np.minimum(nearest, np.linalg.norm(places - places[taken[-1]], axis=1))
    return np.array(taken)

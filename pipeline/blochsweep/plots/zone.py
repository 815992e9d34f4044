"""The Bloch transform across the Brillouin zone: what the quadrature has to integrate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from blochcell.zone.panels import wrapped
from blochcell.zone.rule import PanelPiece
from blochsweep.case import PlaneSource
from blochsweep.errors import CaseError
from blochsweep.plots import canvas
from blochsweep.results.selection import Selection
from blochsweep.store.reduction import computed

SAMPLES = 300  # points of the cell, spread evenly by area, over which w is averaged
NEAR = 0.3  # a pole further than this from the real axis, in radians per period, leaves no mark on w


def draw(chosen: Selection, ax: Axes | None) -> Axes:
    if isinstance(chosen.case.sources[0], PlaneSource):
        raise CaseError("A plane wave has a single alpha, so there is no zone to draw. Plot its field or spectrum.")
    solution = chosen.solution
    space, family = solution.space, solution.members(0).family
    area = np.cumsum(space.areas)
    elements = np.searchsorted(area, (np.arange(SAMPLES) + 0.5) / SAMPLES * area[-1])
    w = computed(family.w(space.elements[elements, 7 * np.arange(SAMPLES) % space.elements.shape[1]]))[0]
    panels = [piece for piece in family.rule if isinstance(piece, PanelPiece)]
    rows = np.concatenate([piece.rows for piece in family.rule])

    ax = ax or canvas.new_axes((6.4, 4.2))
    for piece in panels:
        here = piece.panel.alpha(np.linspace(-1, 1, 402)[1:-1])
        inside, _, basis = piece.at(here)
        alpha, size = wrapped(here[inside]), _rms(basis @ w[piece.rows])
        breaks = np.flatnonzero(np.diff(alpha) < -np.pi) + 1
        ax.plot(np.insert(alpha, breaks, np.nan) / np.pi, np.insert(size, breaks, np.nan), color=canvas.BLUE, lw=1)
    sizes = _rms(w[rows])
    ax.plot(wrapped(family.alpha[rows]) / np.pi, sizes, ".", color=canvas.BLUE, ms=4, label=f"{len(rows):,} nodes")

    media = solution.media
    k = np.array([media.wavenumbers[layer].real for layer in media.half_spaces if media.transparent(layer)])
    poles = np.array([p.panel.alpha(np.array(pole.x)) for p in panels for pole in p.poles if abs(pole.x.real) <= 1])
    _mark(ax, np.r_[k, -k], "Wood anomalies", "0.35", "--")
    _mark(ax, poles[np.abs(poles.imag) < NEAR].real, "poles", canvas.RED, ":")

    ax.set(yscale="log", xlabel=r"$\alpha \Lambda / \pi$", ylabel=r"root mean square of $w(\alpha)$ over the cell")
    ax.set_ylim(max(sizes.min(), max(1e-8, chosen.case.solver.tolerance / 10) * sizes.max()) / 3.2, 3.2 * sizes.max())
    ax.yaxis.set_minor_formatter(NullFormatter())
    lit = np.ptp(family.alpha[rows]) > 0.2 or not panels
    ends = wrapped(family.alpha[rows]) / np.pi
    ax.set_xlim((-1.02, 1.02) if lit else (ends.min() - 0.05 * np.ptp(ends), ends.max() + 0.05 * np.ptp(ends)))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    canvas.set_title(ax, chosen.case)
    return ax


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.abs(values) ** 2, axis=1))


def _mark(ax: Axes, alpha: np.ndarray, label: str, colour: str, dashes: str) -> None:
    if alpha.size:
        places = np.unique((wrapped(alpha) / np.pi).round(9))
        ax.vlines(places, 0, 1, colour, dashes, label=label, transform=ax.get_xaxis_transform(), linewidth=1)  # type: ignore[arg-type]

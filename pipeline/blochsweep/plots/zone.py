"""The Bloch transform across the Brillouin zone: what the quadrature has to integrate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from blochcell.quadrature.panels import wrapped
from blochcell.quadrature.rule import panel_pieces
from blochsweep.errors import CaseError
from blochsweep.plots import canvas
from blochsweep.results.selection import Selection

SAMPLES = 300  # points of the cell, spread evenly by area, over which w is averaged
NEAR = 0.3  # a pole further than this from the real axis, in radians per period, leaves no mark on w


def draw(chosen: Selection, ax: Axes | None) -> Axes:
    if chosen.sources[0].has_orders and not chosen.case.defects:
        raise CaseError("A plane wave has a single alpha, so there is no zone to draw. Plot its field or spectrum.")
    if chosen.sources[0].is_point:
        raise CaseError("A point has a zone for each gamma, and none is kept. Plot that of a line source at its place.")
    solution = chosen.solution()
    space, transform = solution.space, solution.transform
    area = np.cumsum(space.areas)
    elements = np.searchsorted(area, (np.arange(SAMPLES) + 0.5) / SAMPLES * area[-1])
    nodes = space.elements[elements, 7 * np.arange(SAMPLES) % space.elements.shape[1]]
    w = transform.rows(np.arange(len(transform.alpha)), nodes)[0]
    panels = panel_pieces(transform.rule)
    rows = np.concatenate([piece.rows for piece in transform.rule])

    ax = ax or canvas.new_axes((6.4, 4.2))
    for piece in panels:
        here = piece.panel.alpha(np.linspace(-1, 1, 402)[1:-1])
        inside, _, basis = piece.at(here)
        alpha, size = wrapped(here[inside]), _rms(basis @ w[piece.rows])
        breaks = np.flatnonzero(np.diff(alpha) < -np.pi) + 1
        ax.plot(np.insert(alpha, breaks, np.nan) / np.pi, np.insert(size, breaks, np.nan), color=canvas.BLUE, lw=1)
    sizes = _rms(w[rows])
    ax.plot(wrapped(transform.alpha[rows]) / np.pi, sizes, ".", color=canvas.BLUE, ms=4, label=f"{len(rows):,} nodes")

    k = np.array([port.k.real for port in solution.ports if port.transparent])
    poles = np.array([p.panel.alpha(np.array(pole.x)) for p in panels for pole in p.poles if abs(pole.x.real) <= 1])
    _mark(ax, np.r_[k, -k], "Wood anomalies", "0.35", "--")
    _mark(ax, poles[np.abs(poles.imag) < NEAR].real, "poles", canvas.RED, ":")

    ax.set(yscale="log", xlabel=r"$\alpha \Lambda / \pi$", ylabel=r"root mean square of $w(\alpha)$ over the cell")
    ax.set_ylim(max(sizes.min(), max(1e-8, chosen.case.solver.tolerance / 10) * sizes.max()) / 3.2, 3.2 * sizes.max())
    ax.yaxis.set_minor_formatter(NullFormatter())
    lit = np.ptp(transform.alpha[rows]) > 0.2 or not panels
    ends = wrapped(transform.alpha[rows]) / np.pi
    ax.set_xlim((-1.02, 1.02) if lit else (ends.min() - 0.05 * np.ptp(ends), ends.max() + 0.05 * np.ptp(ends)))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    canvas.set_title_of(ax, chosen)
    return ax


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.abs(values) ** 2, axis=1))


def _mark(ax: Axes, alpha: np.ndarray, label: str, colour: str, dashes: str) -> None:
    if alpha.size:
        places = np.unique((wrapped(alpha) / np.pi).round(9))
        ax.vlines(places, 0, 1, colour, dashes, label=label, transform=ax.get_xaxis_transform(), linewidth=1)  # type: ignore[arg-type]

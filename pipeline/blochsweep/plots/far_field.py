"""The far field as a polar diagram, oriented like the grating: up is up."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from blochsweep.errors import CaseError
from blochsweep.plots import canvas
from blochsweep.results import radiated, window
from blochsweep.results.fields import far_field
from blochsweep.results.selection import Selection

SCALES = ("power", "dB", "amplitude")
RANGE = 40  # dB from the peak to the centre of the diagram
COLOURS = {"above": canvas.BLUE, "below": canvas.RED}
MOST_ORDERS = 9  # labelled on a side; the strongest are chosen


def draw(chosen: Selection, scale: str, ax: Axes | None) -> Axes:
    below = chosen.open_below
    if scale not in SCALES:
        raise CaseError(f"scale = {scale!r}: use one of {', '.join(map(repr, SCALES))}.")
    if chosen.sources[0].has_orders and not chosen.case.defects:
        raise CaseError("A plane wave has diffraction orders, and no far field. Plot its spectrum.")
    if chosen.sources[0].is_point:
        raise CaseError("The far field F belongs to sources in two dimensions. Plot a point's radiation_pattern.")
    if ax is not None and not isinstance(ax, PolarAxes):
        raise CaseError("ax: the far field needs polar axes. Make them with projection='polar'.")
    angles = np.linspace(-90, 90, _count(chosen))
    radii, label = _radii(chosen, angles, list(COLOURS)[: 1 + below], scale)

    # Matplotlib gives a half disc the box of a whole one, and centres it there.
    page, box = ((5.9, 5.9), (0.7, 0.7, 4.5, 4.5)) if below else ((6.2, 3.9), (0.7, -0.5, 4.8, 4.8))
    ax = ax or canvas.placed_axes(page, box, "polar")
    centre = -RANGE if scale == "dB" else 0
    for side, radius in radii.items():
        ax.plot(_polar(angles, side), radius, color=COLOURS[side], linewidth=1.2, label=side)
        ax.fill_between(_polar(angles, side), radius, centre, color=COLOURS[side], alpha=0.15, linewidth=0)
    peak = max(radius.max() for radius in radii.values())
    ax.set_ylim(centre, centre + 1.18 * (peak - centre) or 1)  # room for the orders' labels
    for side, radius in radii.items():
        _label_orders(ax, chosen, side, angles, radius)
    _dress(ax, chosen, label, below)
    return ax


def _radii(chosen: Selection, angles: np.ndarray, sides: list[str], scale: str) -> tuple[dict[str, np.ndarray], str]:
    """By side, and what they measure."""
    unit = canvas.unit(chosen.case)
    if scale == "amplitude":
        radii = {side: np.abs(far_field(chosen, angles, side).values[0, 0]) for side in sides}
        return radii, rf"$|F(\theta)|$ ({unit}$^{{1/2}}$)" if unit else rf"$|F(\theta)|$ ({canvas.NO_UNIT})"
    powers = {side: np.radians(radiated.per_radian(chosen, angles, side)) for side in sides}  # now per degree
    peak = max(each.max() for each in powers.values()) or 1.0
    if scale == "dB":
        floor = 10 ** (-RANGE / 10)
        return {side: 10 * np.log10(np.maximum(each / peak, floor)) for side, each in powers.items()}, "power (dB)"
    whole, label = radiated.reference(chosen), "share of the power per degree"
    if chosen.sources[0].has_orders:
        label = canvas.with_unit("scattering width per degree", chosen.case)
    elif not whole > 0:
        whole, label = peak, "power, relative to the peak"
    return {side: each / whole for side, each in powers.items()}, label


def _polar(degrees: np.ndarray, side: str) -> np.ndarray:
    return np.radians(degrees if side == "above" else 180 - degrees)


def _label_orders(ax: Axes, chosen: Selection, side: str, angles: np.ndarray, radius: np.ndarray) -> None:
    """Where the grating equation sends a wave from above: n sin(theta_m) = n_0 sin(theta) + m wavelength / period."""
    case, wavelength, above = chosen.case, chosen.wavelengths[0], window.indices(chosen)[0].real
    axis = chosen.sources[0].axis(wavelength / above)
    if axis is None or case.period is None:
        return
    below = case.substrate_indices
    index = above if side == "above" or below is None else below[chosen.wavelength_numbers[0]].real
    reach = int((index + above) * case.period / wavelength)
    orders = np.arange(-reach, reach + 1)
    sines = (above * np.sin(axis[0]) + orders * wavelength / case.period) / index
    orders, degrees = orders[abs(sines) < 1], np.degrees(np.arcsin(sines[abs(sines) < 1]))
    centre, rim = ax.get_ylim()
    for strongest in np.argsort(-np.interp(degrees, angles, radius))[:MOST_ORDERS]:
        theta = float(_polar(degrees[strongest], side))
        text = f"{orders[strongest]:+d}".replace("+0", "0").replace("-", "−")
        ax.vlines(theta, centre, rim, COLOURS[side], ":", linewidth=0.6)
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": COLOURS[side], "linewidth": 0.6}
        ax.text(theta, rim - 0.07 * (rim - centre), text, ha="center", va="center", fontsize="small", bbox=box)


def _dress(ax: Axes, chosen: Selection, label: str, below: bool) -> None:
    assert isinstance(ax, PolarAxes)
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ticks = np.arange(-90, 270 if below else 91, 30)
    ax.set_thetagrids(ticks, [f"{tick if tick <= 90 else 180 - tick}°".replace("-", "−") for tick in ticks])
    ax.set_thetalim(-np.pi / 2, 1.5 * np.pi if below else np.pi / 2)
    ax.tick_params(axis="x", pad=7)
    centre, rim = ax.get_ylim()
    rings = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(centre, rim))
    ax.set_yticks(rings[(rings > centre) & (rings < rim - 0.1 * (rim - centre))])
    ax.tick_params(axis="y", labelsize="small")
    ax.grid(color="0.85", linewidth=0.6)
    canvas.set_title_of(ax, chosen)
    if below:
        ax.set_rlabel_position(-90)
        ax.legend(loc="upper left", bbox_to_anchor=(-0.15, 1.04), frameon=False, fontsize="small")
    else:
        ax.set_title(ax.get_title(), fontsize="medium", y=0.83)
    ax.text(0.5, -0.1 if below else 0.185, label, transform=ax.transAxes, ha="center", va="top")


def _count(chosen: Selection) -> int:
    """Enough angles for the narrowest lobe, which the waist or the height of the source sets."""
    source, wave = chosen.sources[0], window.shortest_wave(chosen)
    if source.marker is not None:
        size = 2 * abs(source.marker[1] - window.heights(chosen)[1])
    else:
        size = 0 if source.has_orders else (source.axis(wave) or (0, 0))[1]
    size += np.ptp(window.defect_span(chosen.run.physics, np.inf) or 0)
    return 2 * int(np.clip(50 * size / wave, 1800, 200_000)) + 1

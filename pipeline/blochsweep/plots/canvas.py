"""New figures, and the words on them."""

import re

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from scipy.interpolate import CubicSpline

from blochsweep.case import Case
from blochsweep.results.selection import Selection
from blochsweep.results.window import Span

BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"  # Okabe and Ito's
NO_UNIT = "arb. units"  # for a case that names no unit


def smoothed(name: str, anchors: int) -> ListedColormap:
    """A spline through a map's colours. Straight pieces, or only 256 steps, would show as false contours."""
    at = np.linspace(0, 1, anchors)
    return ListedColormap(CubicSpline(at, plt.get_cmap(name)(at))(np.linspace(0, 1, 1024)).clip(0, 1), name)


DIVERGING, SEQUENTIAL = smoothed("RdBu_r", 11), smoothed("magma", 32)


def new_axes(size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    return plt.subplots(figsize=size, layout="constrained")[1]


def placed_axes(size: tuple[float, float], box: tuple[float, ...], projection: str | None = None) -> Axes:
    """At (left, bottom, width, height), in inches. Automatic layout clips the labels of axes whose aspect is fixed."""
    left, bottom, width, height = (inches / whole for inches, whole in zip(box, size * 2, strict=True))
    return plt.figure(figsize=size, layout="none").add_axes((left, bottom, width, height), projection=projection)


def map_axes(case: Case, x: Span, y: Span, ax: Axes | None, right: float, names: str = "xy") -> Axes:
    """Axes of true aspect. A new figure fits round them, with `right` inches beside them for a key."""
    if ax is None:
        scale = min(5.8 / (x[1] - x[0]), 5.0 / (y[1] - y[0]))
        width, height = max(3.5, scale * (x[1] - x[0])), max(1.4, scale * (y[1] - y[0]))
        ax = placed_axes((0.9 + width + right, height + 1.1), (0.9, 0.58, width, height))
    ax.set(
        xlim=x, ylim=y, aspect="equal", xlabel=with_unit(f"${names[0]}$", case), ylabel=with_unit(f"${names[1]}$", case)
    )
    return ax


def unit(case: Case) -> str:
    return "µm" if case.unit == "um" else case.unit or ""


def with_unit(label: str, case: Case) -> str:
    return f"{label} ({unit(case) or NO_UNIT})"


def length(value: float, case: Case, digits: int = 6) -> str:
    return f"{value:.{digits}g} {unit(case)}".strip()


def set_title(ax: Axes, case: Case, wavelength: int | None, source: int | None) -> None:
    """Name the polarisation, and whichever of the wavelength and source the picture holds fixed."""
    shown = case.sources if source is None else [case.sources[source]]
    parts: list[str] = [] if all(each.is_vector for each in shown) else [case.polarization]
    if wavelength is not None:
        parts.append(rf"$\lambda$ = {length(case.wavelengths[wavelength], case)}")
    if source is not None:
        words = case.sources[source].describe().split(", focus")[0].replace(" deg", "°").replace(" Jones vector", "")
        parts.append(re.sub(r"(at \(.*?\)|waist \S+)", rf"\1 {unit(case)}", words).strip())
    ax.set_title(", ".join(parts), fontsize="medium")


def set_title_of(ax: Axes, chosen: Selection) -> None:
    """For a picture of one wavelength and source."""
    set_title(ax, chosen.case, chosen.wavelength_numbers[0], chosen.source_numbers[0])

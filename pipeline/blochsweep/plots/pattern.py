"""The radiation pattern of a point source over a hemisphere, seen along y as a lens would image it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from scipy.ndimage import distance_transform_edt

from blochsweep.plots import canvas
from blochsweep.results.emitted import towards
from blochsweep.results.selection import Selection

ROWS, COLUMNS = 120, 160  # pixels along z and along x. Each two rows cost a condensed cell, and each pixel one solve.
RINGS = (30, 60)  # degrees from the normal


def draw(chosen: Selection, side: str, ax: Axes | None) -> Axes:
    along_x, along_z = np.meshgrid(*(np.linspace(-1, 1, 2 * count + 1)[1::2] for count in (COLUMNS, ROWS)))
    sine = np.hypot(along_x, along_z)
    inside, values = sine < 1, np.empty(sine.shape)
    angles, azimuths = np.degrees([np.arcsin(sine[inside]), np.arctan2(along_z, along_x)[inside]])
    values[inside] = towards(chosen, angles, azimuths, side)[0, 0]
    values = values[tuple(distance_transform_edt(~inside, return_distances=False, return_indices=True))]

    ax = ax or canvas.placed_axes((6.2, 5.3), (0.9, 0.6, 4.2, 4.2))
    image = ax.imshow(values, canvas.SEQUENTIAL, origin="lower", extent=(-1, 1, -1, 1), vmin=0, interpolation="hanning")
    image.set_clip_path(Circle((0, 0), 1, transform=ax.transData))
    for angle in RINGS:
        radius = np.sin(np.radians(angle))
        ax.add_artist(Circle((0, 0), radius, fill=False, color="white", linewidth=0.5, linestyle=":"))
        ax.text(0.71 * radius, 0.71 * radius, f"{angle}°", color="white", fontsize="small")
    ax.set(xlabel=r"$\sin\theta\,\cos\varphi$, across the grooves", ylabel=r"$\sin\theta\,\sin\varphi$, along them")
    bar = ax.inset_axes((1.03, 0, 0.04, 1))
    ax.figure.colorbar(image, cax=bar, label=f"share of the power per steradian, {side}")
    canvas.set_title_of(ax, chosen)
    return ax

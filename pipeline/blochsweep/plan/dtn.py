"""Where the DtN lines go, and how many modes they take."""

import numpy as np

from blochcell.media import Media
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.sizing import MeshPlan
from blochsweep.errors import CaseError
from blochsweep.plan import limits


def stepped(length: float) -> float:
    """Rounded to steps of a fifth, so that nearby wavelengths share a mesh."""
    return float(2 ** (np.floor(4 * np.log2(length) + 0.3001) / 4))


def place_line(media: Media, outward: int, edge: float, sources: list[float]) -> float:
    """Close to the surfaces' `edge`, where it costs little, but clear of the heights of the line `sources`."""
    layer = 0 if outward > 0 else -1
    k, opaque = media.wavenumbers[layer], media.opaque[layer]
    wavelength = 2 * np.pi / (media.wavenumbers[0].real if opaque else k.real)
    gap = min(0.3, np.clip(0.05, wavelength / 2, wavelength))
    gap = stepped(np.clip(3 / k.imag, gap / 5, gap) if opaque else gap)
    edge, heights = round(outward * edge, 6), sorted(round(outward * y, 9) for y in sources)
    for level in [edge + gap, edge + 0.6 * gap, *(y + gap for y in heights if y > edge)]:
        if all(abs(y - level) > 0.6999 * gap for y in heights):
            break
    return float(outward * level)


def given_line(height: float, period: float, edge: float, sources: list[float]) -> float:
    """The user's `height`, in periods."""
    name = f"solver.height = {height:g}"
    if height / period < edge + 1e-4:
        raise CaseError(f"{name} must lie above the top of the surface, at {edge * period:g}. Raise or remove it.")
    if any(abs(y - height / period) < 1e-4 for y in sources):
        raise CaseError(f"{name} runs through a line source. Move it above or below the source, or remove it.")
    return height / period


def count_modes(
    media: Media, plan: MeshPlan, mesh: Mesh, span: tuple[float, float], sources: list[float], accuracy: float
) -> int:
    """Enough that the first wave left out decays to `accuracy` on its way from the nearest detail to the line."""
    k, decay = media.wavenumbers, -np.log(accuracy)
    ends = mesh.points[np.array(list(mesh.curved), int).reshape(-1, 2)]
    # A smooth bend scatters as if it lay deeper than it does, and more so if only the wavelength limits its edges.
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    shortest = 2 * np.pi / np.abs(k).max()
    gentle = (lengths > 0.84 * shortest * plan.fineness) & (shortest < 0.08)
    softening = np.r_[np.where(gentle, 1.5, 0.5) * lengths / plan.fineness, np.zeros(len(mesh.corners) + len(sources))]
    heights = np.r_[ends[:, :, 1].mean(axis=1), mesh.points[mesh.corners, 1], sources]
    guided = 1.2 * k.real[~media.opaque].max() * (len(k) > 1)  # the most that a mode of the layers may have
    reach = 0.0
    for layer, level, edge in zip(media.half_spaces, (plan.top, plan.bottom or 0.0), span[::-1], strict=False):
        distances = np.array([np.min(np.abs(heights - level) + softening, initial=np.inf), abs(edge - level)])
        scattered, bound = np.sqrt(np.maximum(0, (k[layer] ** 2).real + (decay / distances) ** 2))
        reach = max(reach, scattered, min(bound, guided))
    modes = int(reach / (2 * np.pi) + 2.4999)
    limits.check(2 * modes, limits.DENSE_UNKNOWNS, "The DtN modes", "Move solver.height from surfaces and sources.")
    return modes


def given_modes(media: Media, modes: int) -> int:
    k = max(media.wavenumbers[layer].real for layer in media.half_spaces if media.transparent(layer))
    if modes < (needed := int(k / (2 * np.pi) + 0.5)):
        raise CaseError(f"solver.modes = {modes} leaves out orders that propagate. Use over {needed}, or remove it.")
    limits.check(2 * modes, limits.DENSE_UNKNOWNS, "The DtN modes", "Lower solver.modes.")
    return modes

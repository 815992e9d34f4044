"""Which sources share their values of alpha, and which values those are at first."""

import numpy as np

from blochcell.cell.dtn import Port
from blochcell.media import Media
from blochcell.mesh.sizing import MeshPlan
from blochcell.sources import Beam, Line, Plane, Source
from blochcell.zone.first import first_panels, lit_intervals, share_out
from blochcell.zone.nodes import Grid, NodeSet
from blochsweep.case import Solver
from blochsweep.errors import CaseError
from blochsweep.plan import limits

LARGEST = 64  # sources in one family, which bounds the size of a chunk
ZONE_SHARE = 1 / 100  # of the tolerance; the margin is for distant points, where the field is weak


def group_sources(media: Media, span: tuple[float, float], sources: list[Source]) -> list[list[int]]:
    groups: dict[object, list[int]] = {}
    for number, source in enumerate(sources):
        key: object = 0
        if isinstance(source, Plane):
            key = source
        elif isinstance(source, Beam):
            key = (source.edges.tobytes(), source.spread) if source.coefficients is None else source
        elif isinstance(source, Line):  # a distant source needs nodes in proportion to its distance
            phase = abs(media.wavenumbers[source.layer]) * max(source.y - span[1], span[0] - source.y, 0)
            key = int(np.log2(max(1, phase / 20)) / 2)
        groups.setdefault(key, []).append(number)
    return [group[i : i + LARGEST] for group in groups.values() for i in range(0, len(group), LARGEST)]


def first_nodes(media: Media, plan: MeshPlan, floor: float, sources: list[Source], solver: Solver) -> list[NodeSet]:
    """`floor` is the lowest point of any surface."""
    source, k = sources[0], media.wavenumbers
    if isinstance(source, Plane):
        return [Grid(1, source.alpha(k[0]))]
    if solver.quadrature == "trapezoid":
        # The grid repeats the source every so many periods, so it must at least resolve a beam's spectrum.
        width = k[0].real * np.ptp(np.sin(source.edges)) if isinstance(source, Beam) else np.inf
        needed = int(np.ceil(8 * np.pi / width))
        if solver.nodes is not None and solver.nodes < needed:
            raise CaseError(
                f"solver.nodes = {solver.nodes} trapezoid nodes would miss the beam's narrow spectrum. "
                f"Use many more than {needed}, or quadrature = 'gauss', which puts the nodes on it."
            )
        limits.check(4 * needed, limits.ZONE_NODES, "The trapezoid nodes for this beam", "Use quadrature = 'gauss'.")
        return [Grid(solver.nodes or 2 ** int(np.ceil(np.log2(max(64, 4 * needed)))))]
    if solver.nodes is not None:
        parts = lit_intervals(media, source)
        if solver.nodes < len(parts):
            raise CaseError(
                f"solver.nodes = {solver.nodes} is fewer than the {len(parts)} pieces between the Wood anomalies. "
                "Use about 20 for each, or remove it."
            )
        return list(share_out(parts, solver.nodes))
    levels = zip(media.half_spaces, (plan.top, plan.bottom), (1, -1), strict=False)
    ports = [Port(layer, level or 0.0, outward, complex(k[layer]), 1) for layer, level, outward in levels]
    depth = plan.top - (floor if plan.bottom is None else plan.bottom)
    # The stand-in errs on the safe side, and more so over a Dirichlet wall, where w has no poles nearby.
    mirror = media.wall == "dirichlet" and len(k) == 1 and isinstance(source, Line)
    target = solver.tolerance * ZONE_SHARE * (6 if mirror else 3)
    return list(first_panels(media, ports, depth, sources, target, limits.ZONE_NODES))

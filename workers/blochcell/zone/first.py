"""The first panels, chosen before any solve from what the incident field alone does over the zone."""

import bisect
from dataclasses import replace
from operator import attrgetter

import numpy as np

from blochcell.cell.dtn import Port
from blochcell.media import Media, vertical_wavenumber
from blochcell.sources import Beam, Line, Source
from blochcell.zone.fit import allowance, fit_panel
from blochcell.zone.panels import Panel, intervals, split

COUNTS = (12, 16, 20, 24, 28, 32, 40, 48, 64)


def lit_intervals(media: Media, source: Source) -> list[Panel]:
    """The intervals between anomalies, cut to a beam's spectrum and at the breaks in its density."""
    whole = intervals(media)
    if not isinstance(source, Beam):
        return whole
    edges = media.wavenumbers[0].real * np.sin(source.edges)
    if source.coefficients is None and np.ptp(edges) > 5:
        return whole
    lit = []
    for interval in whole:
        inside = edges - 2 * np.pi * np.rint((edges - interval.centre) / (2 * np.pi))
        taus = np.unique(interval.tau_of(inside[np.abs(inside - interval.centre) < interval.radius - 1e-12]))
        for part in interval.cut([float(tau) for tau in taus[np.diff(taus, prepend=-2) > 1e-13]], 0):
            if (part.alpha(np.array(0.0)) - edges[0]) % (2 * np.pi) < np.ptp(edges):
                lit.append(part)
    return lit


def share_out(parts: list[Panel], nodes: int) -> list[Panel]:
    """Exactly `nodes` nodes over the parts, which are no more than that many."""
    share = np.array([(part.high - part.low) * part.radius**0.25 for part in parts])
    counts = np.ones(len(parts), int)
    counts += ((nodes - len(parts)) * share / share.sum()).astype(int)
    counts[np.argsort(-share, kind="stable")[: nodes - counts.sum()]] += 1
    panels = []
    for part, count in zip(parts, counts, strict=True):
        pieces = split(part, np.empty(0), -(-count // 96)) if count > 96 else [part]
        sizes = [len(rows) for rows in np.array_split(np.arange(count), len(pieces))]
        panels += [replace(piece, count=size) for piece, size in zip(pieces, sizes, strict=True)]
    return panels


def first_panels(
    media: Media, ports: list[Port], depth: float, sources: list[Source], target: float, limit: int
) -> list[Panel]:
    """Panels that resolve a stand-in for w. `depth` is the height of the cell; past `limit` nodes, splitting stops."""
    parts = lit_intervals(media, sources[0])
    covered = sum(replace(part, count=8).weights.sum() for part in parts)
    extremes = dict.fromkeys(pick(sources, key=attrgetter(axis)) for pick in (min, max) for axis in "xy")
    reach = int(max(abs(port.k) for port in ports if port.k.imag < 1) / (2 * np.pi)) + 2

    def stand_in(nodes: np.ndarray) -> np.ndarray:
        alpha = nodes[:, None]
        xi = alpha + 2 * np.pi * np.arange(-reach, reach + 1)
        columns, envelope = [], np.ones_like(alpha, complex)
        for source in extremes:
            port = next((port for port in ports if port.layer == source.layer), None)
            if isinstance(source, Beam | Line) and port is not None:
                columns.append(source.drive(port.k, port.level, xi))
            if isinstance(source, Beam):
                envelope = columns[-1].sum(axis=1, keepdims=True) / 2
        for port in ports:
            # A wave that crosses the cell, comes back, and has moved by a cell or two on the way.
            beta = vertical_wavenumber(port.k, xi)
            columns.append(envelope * np.exp(1j * beta * min(depth, 20 / abs(port.k)) + 1.5j * alpha))
        return np.hstack(columns)

    scale = np.sqrt(np.mean([np.sum(np.abs(stand_in(replace(part, count=32).nodes)) ** 2) / 32 for part in parts]))

    def resolves(panel: Panel) -> bool:
        values = stand_in(np.r_[panel.alpha(np.array([-1.0, 1.0])), panel.nodes]) / scale
        ends, values = values[:2], values[None, 2:] / covered
        # Past an anomaly, a distant source's spectrum dies so fast that it can hide before the first node.
        hidden = np.abs(ends) - 2 * covered * np.abs(values[0, [0, -1]])
        if isinstance(sources[0], Line) and hidden.max() > 0.01:
            return False
        return fit_panel(panel, values, allowance(panel, covered, target), None).settled

    def fewest(part: Panel) -> int:
        """The place in COUNTS of the fewest nodes that will do, or its length if none will."""
        return bisect.bisect_left(COUNTS, True, key=lambda count: resolves(replace(part, count=count)))

    counts: dict[Panel, int] = {}
    waiting = list(parts)
    while waiting:
        part = waiting.pop(0)
        if part.mirror in counts and not isinstance(sources[0], Beam):
            counts[part] = counts[part.mirror]
            continue
        enough = fewest(part)
        if enough == len(COUNTS) and part.high - part.low > 1e-6 and sum(counts.values()) + 64 * len(waiting) < limit:
            waiting += split(part, np.empty(0), count=0)
        else:
            counts[part] = COUNTS[min(enough, len(COUNTS) - 1)]
    return sorted(replace(part, count=count) for part, count in counts.items())

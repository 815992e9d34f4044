"""The Bloch transform w(alpha) of the field of some loads: one dense solve for each alpha, and the fill-in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blochcell.cell.cell import Cell
from blochcell.cell.line import PortLoads
from blochcell.cell.loads import Condensed, CondensedLoads, Load, condense_columns
from blochcell.cell.ports import Port
from blochcell.cell.response import respond

# The fill-in works on this many numbers, or columns, at a time, and transposes by tiles. It then stays in the cache.
CACHED_NUMBERS, FEWEST_COLUMNS, TILE = 50_000, 32, 512


class Solves(NamedTuple):
    """Each array runs over (loads, alphas, ...)."""

    w: np.ndarray  # ..., unknowns
    rayleigh: np.ndarray  # ..., ports, orders: the Fourier coefficients of w on each DtN line
    layers: np.ndarray  # ..., nodes, 2, orders: the same of u and a du/dn beyond each layered port
    samples: np.ndarray  # ..., samples: w at `Cell.samples`


class _Term(NamedTuple):
    """Condensed columns, and the factor with which each enters each solve."""

    columns: Condensed
    factors: np.ndarray  # (columns, loads, alphas)


def solve(cell: Cell, condensed: CondensedLoads, alphas: np.ndarray, wide: np.ndarray, fill_in: bool = True) -> Solves:
    """Loads that are solved together share each factorisation of A(alpha). Without `fill_in`, w is left empty."""
    loads = condensed.loads
    wall_values = _wall_values(cell, condensed, alphas)
    terms = _terms(cell, condensed, alphas, wall_values)
    on_skeleton = np.zeros((len(alphas), len(cell.skeleton), len(loads)), complex)
    for term in terms:
        on_skeleton += term.columns.on_skeleton @ term.factors.transpose(2, 0, 1)
    right_sides = cell.fold(alphas, on_skeleton)

    xi = alphas[:, None] + 2 * np.pi * cell.orders
    beyond = [port_loads(port, loads, xi) for port in cell.ports]
    shared = {load.only for load in loads}
    response = respond(cell, alphas, wide, right_sides, beyond, shared.pop() if len(shared) == 1 else None)
    if not fill_in:
        nothing = np.empty((len(loads), len(alphas), 0), complex)
        return Solves(nothing, response.rayleigh, response.layers, nothing)
    w = _fill_in(cell, cell.unfold(alphas, response.values), terms)
    if wall_values is not None:
        w[:, :, cell.fixed] = wall_values.transpose(1, 2, 0)
    return Solves(w, response.rayleigh, response.layers, w[:, :, cell.samples])


def port_loads(port: Port, loads: Sequence[Load], xi: np.ndarray) -> PortLoads:
    by_node: PortLoads = {}
    for column, load in enumerate(loads):
        for node, values in (load.incoming(port, xi) if load.incoming else {}).items():
            if node not in by_node:
                by_node[node] = np.zeros((2, *xi.shape, len(loads)), complex)
            by_node[node][..., column] = values
    return by_node


def _wall_values(cell: Cell, condensed: CondensedLoads, alphas: np.ndarray) -> np.ndarray | None:
    """(fixed unknowns, loads, alphas), or None if they are all zero."""
    if condensed.wall_coupling is None:
        return None
    points = cell.space.nodes[cell.fixed // cell.components]
    values = np.zeros((len(points), len(condensed.loads), len(alphas)), complex)
    for column, load in enumerate(condensed.loads):
        if load.wall_values is not None:
            values[:, column] = load.wall_values(alphas, points)
    return values


def _terms(cell: Cell, condensed: CondensedLoads, alphas: np.ndarray, wall_values: np.ndarray | None) -> list[_Term]:
    terms, count = [], len(condensed.loads)
    if condensed.local is not None:
        owned = np.equal.outer(condensed.owners, np.arange(count))
        phases = np.exp(-1j * np.outer(condensed.shifts, alphas))
        terms.append(_Term(condensed.local, owned[:, :, None] * phases[:, None, :]))
    if condensed.wall_coupling is not None and wall_values is not None:
        lifting = condensed.wall_coupling @ -wall_values.reshape(len(wall_values), -1)
        each_its_own = np.eye(lifting.shape[1]).reshape(-1, count, len(alphas))
        terms.append(_Term(condense_columns(cell, lifting), each_its_own))
    return terms


def _fill_in(cell: Cell, on_skeleton: np.ndarray, terms: list[_Term]) -> np.ndarray:
    """(loads, alphas, unknowns), from the values (alphas, skeleton, loads)."""
    alphas, _, loads = on_skeleton.shape
    known = on_skeleton.transpose(1, 2, 0).reshape(len(cell.skeleton), -1)
    w = np.empty((loads * alphas, cell.size), complex)
    width = max(FEWEST_COLUMNS, CACHED_NUMBERS // cell.size)
    for first in range(0, len(w), width):
        columns = slice(first, first + width)
        u = np.zeros((cell.size, len(w[columns])), complex)
        u[cell.skeleton] = known[:, columns]
        for term in terms:
            factors = term.factors.reshape(len(term.factors), -1)[:, columns]
            used = np.flatnonzero(factors.any(axis=1))
            u[term.columns.rows] += term.columns.z[:, used] @ factors[used]
        cell.backward(u, holds_z=bool(terms))
        for start in range(0, cell.size, TILE):
            w[columns, start : start + TILE] = u[start : start + TILE].T
    return w.reshape(loads, alphas, -1)

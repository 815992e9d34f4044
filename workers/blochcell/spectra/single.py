"""One plane wave, solved in full."""

from blochcell.cell import transform
from blochcell.cell.cell import Cell
from blochcell.cell.loads import CondensedLoads
from blochcell.cell.ports import fold_wavenumber
from blochcell.geometry.regions import Geometry
from blochcell.quadrature.nodes import Grid, RowTable
from blochcell.solution.solution import ArrayTransform, Solution
from blochcell.sources.base import Source


def solve_plane_wave(geometry: Geometry, cell: Cell, source: Source) -> Solution:
    incident = source.horizontal_wavenumber(cell.equation.wavenumbers[source.region])
    assert incident is not None, "it is quasiperiodic"
    sets = [Grid(1, fold_wavenumber(incident)[0])]
    table = RowTable().extended(sets)
    alpha, wide = table.nodes()
    loads = CondensedLoads(cell, [source.load(geometry, cell.equation, cell.space, {})])
    held = ArrayTransform(alpha, table.rule(sets, {}), transform.solve(cell, loads, alpha, wide))
    return Solution(geometry, cell.equation, cell.space, cell.exteriors, [source], [{}], held)

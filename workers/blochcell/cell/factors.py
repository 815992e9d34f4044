"""A mesh whose interior has been eliminated, and the substitutions between it and the skeleton that is left."""

import numpy as np

from blochcell.cell.elimination import Step
from blochcell.elements.assembly import element_matrices
from blochcell.elements.space import Space
from blochcell.equations.base import Equation


class Factors:
    steps: list[Step]
    skeleton: np.ndarray  # the unknowns that are left

    def __init__(self, space: Space, equation: Equation) -> None:
        self.space, self.equation = space, equation
        self.components = len(equation.components)
        self.size = self.components * len(space.nodes)
        self.fixed = self._fixed_unknowns()

    def _fixed_unknowns(self) -> np.ndarray:
        nodes, wall = self.space.wall_edges.nodes, self.space.walls[:, 2]
        fixed = np.zeros((len(self.space.nodes), self.components), bool)
        for region in np.unique(wall):
            for component in range(self.components):
                fixed[nodes[wall == region], component] |= self.equation.is_fixed(int(region), component)
        return np.flatnonzero(fixed)

    def forward(self, f: np.ndarray) -> np.ndarray:
        """Condense loads f (unknowns, columns) in place, and give the interior rows that then hold a part of z."""
        loaded = np.asarray(f.any(axis=1))
        form = self.equation.volume_form()
        for step in self.steps:
            step.forward(f, loaded, lambda elements: element_matrices(self.space, form, elements))
        loaded[self.skeleton] = loaded[self.fixed] = False
        return np.flatnonzero(loaded)

    def backward(self, u: np.ndarray, holds_z: bool = False) -> None:
        """Fill in u (unknowns, columns) from its skeleton, and with `holds_z` from the z in its other rows."""
        for step in reversed(self.steps):
            step.backward(u, holds_z)

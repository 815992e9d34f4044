"""The factors that static condensation leaves, and the forward and backward substitutions through them.

Splitting the unknowns of a symmetric block into inner (i) and outer (o) ones gives

    u_i = z + R u_o,    with R = -A_ii^-1 A_io and z = A_ii^-1 f_i,

and leaves the Schur complement A_oo + A_oi R, with the load f_o + R^T f_i. R and the factors of A_ii do not depend
on the load. So a new load costs one pass forwards through the steps that it touches, and one pass back.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_solve

from blochcell.basics.batching import product

ElementMatrices = Callable[[np.ndarray], np.ndarray]


class Step(ABC):
    @abstractmethod
    def forward(self, f: np.ndarray, loaded: np.ndarray, element_matrices: ElementMatrices) -> None:
        """Put z in the inner rows of f (unknowns, columns), and pass the load on. `loaded` marks its nonzero rows."""

    @abstractmethod
    def backward(self, u: np.ndarray, holds_z: bool) -> None:
        """Fill in the inner rows of u (unknowns, columns) from the outer ones, and from z if those rows hold it."""


@dataclass(frozen=True, eq=False)
class _Response(Step):
    inner: np.ndarray
    outer: np.ndarray
    response: np.ndarray  # R

    def backward(self, u: np.ndarray, holds_z: bool) -> None:
        values = product(self.response, u[self.outer])
        if holds_z:
            values += u[self.inner]
        u[self.inner] = values


@dataclass(frozen=True, eq=False)
class BlockStep(_Response):
    """The unknowns inside one block of elements."""

    lu: np.ndarray
    pivots: np.ndarray

    def forward(self, f: np.ndarray, loaded: np.ndarray, element_matrices: ElementMatrices) -> None:
        if loaded[self.inner].any():
            load = f[self.inner]
            f[self.outer] += product(self.response.T, load)
            # SciPy renumbers the pivots in place while it solves, and other threads share this step.
            z = lu_solve((self.lu, self.pivots.copy()), load.view(self.lu.dtype), check_finite=False)
            f[self.inner] = np.ascontiguousarray(z).view(complex)
            loaded[self.inner] = loaded[self.outer] = True


@dataclass(frozen=True, eq=False)
class ElementStep(_Response):
    """The interiors of many elements, each by itself, stacked along the first axis.

    Their A_ii would take twice the memory of R, and most never meet a load. So those that do are formed on demand.
    """

    elements: np.ndarray

    def forward(self, f: np.ndarray, loaded: np.ndarray, element_matrices: ElementMatrices) -> None:
        chosen = np.flatnonzero(loaded[self.inner].any(axis=1))
        if not chosen.size:
            return
        inner, outer, rim = self.inner[chosen], self.outer[chosen], self.outer.shape[1]
        load = f[inner]
        for unknowns, passed in zip(outer, product(self.response[chosen].transpose(0, 2, 1), load), strict=True):
            f[unknowns] += passed
        interiors = element_matrices(self.elements[chosen])[:, rim:, rim:]
        f[inner] = np.ascontiguousarray(np.linalg.solve(interiors, load.view(interiors.dtype))).view(complex)
        loaded[inner] = loaded[outer] = True


@dataclass(frozen=True, eq=False)
class Rotation(Step):
    """From here on the `unknowns` stand for the columns of an orthogonal `basis`."""

    unknowns: np.ndarray
    basis: np.ndarray

    def forward(self, f: np.ndarray, loaded: np.ndarray, element_matrices: ElementMatrices) -> None:
        if loaded[self.unknowns].any():
            f[self.unknowns] = product(self.basis.T, f[self.unknowns])
            loaded[self.unknowns] = True

    def backward(self, u: np.ndarray, holds_z: bool) -> None:
        u[self.unknowns] = product(self.basis, u[self.unknowns])

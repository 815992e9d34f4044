"""The scalar Helmholtz equation, div(a grad u) + a k^2 u = 0, with k = k0 n.

In TE and in acoustics a = 1, and in TM a = 1 / n^2. Across an interface u and a du/dn are continuous. Times a test
function v, and by parts, the equation on the cell reads

    int a (grad u . grad v - k^2 u v)  -  int_walls (i a k / zeta) u v  -  int_lines T(u) v  =  f(v).

T is the Dirichlet-to-Neumann map of a half-space. It multiplies the Fourier mode exp(i xi x) by i a beta, where
beta = sqrt(k^2 - xi^2). With a = 1 this is the form in Lechleiter and Zhang's section 4; see docs/method.md.
For a field that goes as exp(i gamma z), k^2 - gamma^2 stands for k^2 but on the walls.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from skfem import BilinearForm, DiscreteField
from skfem.assembly.form.form import FormExtraParams
from skfem.helpers import dot, grad

from blochcell.basics.batching import real_if_possible
from blochcell.basics.waves import vertical_wavenumber
from blochcell.elements.forms import WeakForm
from blochcell.equations.base import Coefficients, Equation


@BilinearForm
def helmholtz(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> np.ndarray:
    return w.a * (dot(grad(u), grad(v)) - w.k_squared * u * v)


@BilinearForm
def impedance(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> np.ndarray:
    return -1j * w.a * w.k * w.admittance * u * v


@dataclass(frozen=True)
class Helmholtz(Equation):
    polarization: Literal["TE", "TM"] = "TE"

    components = ("u",)

    def coefficients(self, k0: Any, indices: np.ndarray, gamma: Any) -> Coefficients:
        k, a = k0 * indices, indices[..., None] ** (-2 if self.polarization == "TM" else 0)
        return Coefficients(vertical_wavenumber(k, gamma) if np.any(gamma) else k, a, a, np.zeros(k.shape))

    def volume_form(self) -> WeakForm:
        a = real_if_possible(self.flux_factors[:, 0])
        k_squared = real_if_possible(self.wavenumbers**2)
        return WeakForm(helmholtz, {"a": a, "k_squared": k_squared})

    def wall_form(self, media: np.ndarray, walls: np.ndarray) -> WeakForm | None:
        by_wall = np.array([0 if isinstance(wall, str) else 1 / wall for wall in self.walls], complex)
        admittance = by_wall[walls - len(self.indices)]
        if not admittance.any():
            return None
        return WeakForm(
            impedance, {"a": self.flux_factors[media, 0], "k": self.bulk_wavenumbers[media], "admittance": admittance}
        )

    def is_fixed(self, wall: int, component: int) -> bool:
        return self.walls[wall - len(self.indices)] == "dirichlet"

    def electromagnetic(self, medium: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        """In TE, E = u z and H = curl E / (i k0). In TM, H = u z and E = i a curl H / k0."""
        u, du_dx, du_dy = derivatives[0]
        along = np.array([0 * u, 0 * u, u])
        curl = np.array([du_dy, -du_dx, 0 * u]) * self.flux_factors[medium, 0] / self.k0
        return np.array([1j * curl, along] if self.polarization == "TM" else [along, -1j * curl])

"""Maxwell's equations for fields that go as exp(i gamma z), in E = E_z and H = H_z. With kappa^2 = k0^2 eps - gamma^2,

    E_t = (i / kappa^2) (gamma grad E - k0 z x grad H),    H_t = (i / kappa^2) (gamma grad H + k0 eps z x grad E).

Each solves Laplacian u + kappa^2 u = 0 in every medium. They meet through the continuity of E_t and H_t along an
interface, which the weak form leaves as its fluxes. With the test functions v and w it reads

    int  a_E (grad E . grad v - kappa^2 E v)  +  a_H (grad H . grad w - kappa^2 H w)
         +  c (grad v x grad H - grad w x grad E),

where a_E = k0^2 eps / kappa^2, a_H = k0^2 / kappa^2 and c = k0 gamma / kappa^2. At gamma = 0 that is TE beside TM.
Every wall is a perfect conductor, on which E = 0 and H is free.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from skfem import BilinearForm, DiscreteField
from skfem.assembly.form.form import FormExtraParams
from skfem.helpers import dot, grad

from blochcell.basics.batching import real_if_possible
from blochcell.basics.waves import vertical_wavenumber
from blochcell.elements.forms import WeakForm
from blochcell.equations.base import Coefficients, Equation

# The form loses digits as 1 / kappa^2, though the field is smooth in gamma. So a medium's eps is moved by up to this
# much to keep kappa^2 / k0^2 that far from 0, which is about what rounding then costs.
LEAST_KAPPA_SQUARED = 1e-7


def cross(u: DiscreteField, v: DiscreteField) -> np.ndarray:
    """grad u x grad v"""
    return grad(u)[0] * grad(v)[1] - grad(u)[1] * grad(v)[0]


@BilinearForm
def maxwell(e: DiscreteField, h: DiscreteField, v: DiscreteField, w: DiscreteField, m: FormExtraParams) -> np.ndarray:
    electric = m.a_e * (dot(grad(e), grad(v)) - m.kappa_squared * e * v)
    magnetic = m.a_h * (dot(grad(h), grad(w)) - m.kappa_squared * h * w)
    return electric + magnetic + m.c * (cross(v, h) - cross(w, e))


@dataclass(frozen=True)
class Maxwell(Equation):
    components = ("E_z", "H_z")

    def coefficients(self, k0: Any, indices: np.ndarray, gamma: Any) -> Coefficients:
        eps, along = indices**2, gamma / k0
        across = eps - along**2  # kappa^2 / k0^2
        eps = np.where(np.abs(across) < LEAST_KAPPA_SQUARED, along**2 + LEAST_KAPPA_SQUARED, eps)
        across = eps - along**2
        return Coefficients(
            kappa=k0 * vertical_wavenumber(np.sqrt(eps + 0j), along),
            flux_factors=np.stack([eps / across, 1 / across], axis=-1),
            channel_factors=np.stack([np.ones_like(eps), 1 / eps], axis=-1),
            coupling=along / across,
        )

    def volume_form(self) -> WeakForm:
        a_e, a_h = self.flux_factors.T
        named = {"a_e": a_e, "a_h": a_h, "kappa_squared": self.wavenumbers**2, "c": self.own.coupling}
        return WeakForm(maxwell, {name: real_if_possible(values) for name, values in named.items()}, components=2)

    def wall_form(self, media: np.ndarray, walls: np.ndarray) -> None:
        return None

    def is_fixed(self, wall: int, component: int) -> bool:
        return component == 0

    def electromagnetic(self, medium: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        (e, e_x, e_y), (h, h_x, h_y) = derivatives
        a_e, a_h = self.flux_factors[medium].T
        c, scale = self.own.coupling[medium], 1j / self.k0
        electric = [scale * (c * e_x + a_h * h_y), scale * (c * e_y - a_h * h_x), e]
        magnetic = [scale * (c * h_x - a_e * e_y), scale * (c * h_y + a_e * e_x), h]
        return np.array([electric, magnetic])

"""A weak form, stated once for scikit-fem, with its coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from skfem import BilinearForm, DiscreteField
from skfem.assembly.form.form import FormExtraParams

VALUE = 2  # the place of u in (du/dx, du/dy, u)


@dataclass(frozen=True, eq=False)
class WeakForm:
    """`form` takes the trial components, the test components, and `w` with the `coefficients` as its attributes.

    Each coefficient is an array over the pieces on which the form is constant, such as the regions. The form may
    hold values and first derivatives, and must not depend on the position otherwise.
    """

    form: BilinearForm
    coefficients: dict[str, np.ndarray]
    components: int = 1

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(float, *self.coefficients.values())

    def block(self, test: int, trial: int) -> Callable[[DiscreteField, DiscreteField, FormExtraParams], np.ndarray]:
        """The integrand for one test and one trial component, with the others zero."""

        def integrand(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> np.ndarray:
            trials = [u if each == trial else u.zeros() for each in range(self.components)]
            tests = [v if each == test else v.zeros() for each in range(self.components)]
            return self.form.form(*trials, *tests, w)

        return integrand

    @cached_property
    def tensor(self) -> np.ndarray:
        """C (pieces, test component, trial component, 3, 3), so that the integrand is (v_x, v_y, v) C (u_x, u_y, u).

        It is read off the form by feeding it unit vectors, so the batched kernel needs no statement of its own.
        """
        units = np.eye(3)
        u = DiscreteField(value=units[VALUE, None, :], grad=units[:VALUE, None, :])
        v = DiscreteField(value=units[VALUE, :, None], grad=units[:VALUE, :, None])
        w = FormExtraParams({name: values[:, None, None] for name, values in self.coefficients.items()})
        pieces = len(next(iter(self.coefficients.values())))
        tensor = np.zeros((pieces, self.components, self.components, 3, 3), self.dtype)
        for test, trial in product(range(self.components), repeat=2):
            tensor[:, test, trial] = self.block(test, trial)(u, v, w)
        return tensor


def interleaved(blocks: np.ndarray) -> np.ndarray:
    """(count, unknowns, unknowns) as `unknowns_at` numbers them, from (count, components, components, nodes, nodes)."""
    count, components, _, nodes, _ = blocks.shape
    return blocks.transpose(0, 3, 1, 4, 2).reshape(count, nodes * components, nodes * components)

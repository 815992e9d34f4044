"""What each order carries into the lower half-space, whatever its loss."""

import numpy as np
import pytest

import exact
from blochcell.solution.orders import orders
from blochsweep import solve
from cases import case, plane, ridges


@pytest.mark.parametrize("polarization", ["TE", "TM"])
@pytest.mark.parametrize("index", [1.5, 3.9 + 0.2j, 0.2 + 3j, 3 + 40j])
def test_flat_interface_lets_in_what_it_does_not_reflect(index, polarization):
    found = solve(case(("0.3", index), plane(35), 0.8, 1e-6, polarization=polarization)).efficiencies()
    k0 = 2 * np.pi / 0.8
    reflection = exact.fresnel(k0, 1, index, k0 * np.sin(np.radians(35)), polarization == "TM")
    np.testing.assert_allclose(found.entering[0, 0], (1 - abs(reflection) ** 2) * (found.order == 0), atol=1e-7)


def test_a_trace_of_loss_zeroes_transmitted_but_not_entering_and_says_so():
    def efficiencies(index):
        return solve(case((ridges(1.0, 0.9, 2.0), index), plane(0), 0.9, 1e-5, period=2.0)).efficiencies()

    clear = efficiencies(1.51)
    with pytest.warns(UserWarning, match="`transmitted` is 0. `entering`"):
        faint = efficiencies("1.51+1.1e-6j")
    assert not faint.transmitted.any() and clear.entering.equals(clear.transmitted.rename("entering"))
    np.testing.assert_allclose(faint.entering, clear.transmitted, atol=2e-5)
    np.testing.assert_allclose(faint.entering.sel(order=[-1, 1]), 0.3515, atol=5e-5)


@pytest.mark.parametrize("absorber", ["1.5+1e-3j", "0.3+3j", "3+40j"])
@pytest.mark.parametrize("shape", [ridges(0.4, 0.2), "0.1 + 0.1*cos(2*pi*x)"], ids=["ridges", "sinusoid"])
def test_lossless_grating_on_an_absorber_loses_only_what_enters(shape, absorber):
    """Evanescent orders enter an absorber too, so this takes more orders than a result lists."""
    result = solve(case([(shape, 2.0), ("0", absorber)], plane(20), 0.7, 1e-6))
    every = orders(result._all.solution(), np.arange(-40, 41))
    assert every.entering.sum() > 1e-3
    assert every.reflected.sum() + every.entering.sum() == pytest.approx(1, abs=1e-6)


def test_nothing_enters_a_wall():
    assert not solve(case(("0.1*cos(2*pi*x)", "pec"), plane(20), 0.7, 1e-3)).efficiencies().entering.any()

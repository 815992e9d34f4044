"""The zone quadrature by itself, on functions whose poles and integrals are known."""

import numpy as np
import pytest
from scipy.special import hankel1, jv

from blochcell.basics.errors import TooFar
from blochcell.basics.waves import vertical_wavenumber
from blochcell.quadrature.adaptive import resolve
from blochcell.quadrature.nodes import Grid, RowTable
from blochcell.quadrature.panels import Panel, intervals, split, wrapped
from blochcell.quadrature.poles import Operator, find_root
from blochcell.quadrature.rational import fit_panel
from blochcell.quadrature.rule import cell_weights, panel_pieces, spectrum

CELLS = np.array([0, 1, -3, 40, -1000])
NO_BRANCH_POINTS = np.empty(0)


def inverse_transform(resolved, cells=CELLS):
    assert resolved.settled
    return cell_weights(resolved.rule, cells, len(resolved.values)) @ resolved.values


def chain(c):
    """A(alpha) = 2 (c - cos alpha): a chain of masses and springs, whose loss is Im c < 0."""
    return Operator(lambda alphas, wide: 2 * (c - np.cos(alphas))[:, None, None] + 0j)


def inverse(operator):
    return lambda alphas, wide: np.linalg.inv(operator.matrices(alphas, wide)).reshape(len(alphas), -1)


def chain_green(c, cells=CELLS):
    """The integral of exp(i alpha m) / A over 2 pi. With c = cos q and Im q >= 0, it is i exp(i q |m|) / (2 sin q)."""
    q = np.arccos(c + 0j)
    q = -q if q.imag < 0 else q
    return 1j * np.exp(1j * q * np.abs(cells)) / (2 * np.sin(q))


@pytest.mark.parametrize("seed", range(20))
def test_intervals_tile_the_zone_and_end_at_the_branch_points(seed):
    rng = np.random.default_rng(seed)
    points = rng.choice([*rng.uniform(0.1, 60, 3), np.pi, 4 * np.pi], rng.integers(1, 4), replace=False)
    panels = [each.with_nodes(20) for each in intervals(np.r_[points, 5 + 3j])]
    assert sum(panel.weights.sum() for panel in panels) == pytest.approx(1, abs=1e-14)
    ends = np.concatenate([panel.alpha(np.array([-1.0, 1.0])) for panel in panels])
    distances = np.abs(wrapped(ends[:, None] - np.r_[points, -points]))
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-13
    assert {panel.mirror for panel in panels} == set(panels)


@pytest.mark.parametrize("parts", [2, 3, 5])
def test_splitting_keeps_mirror_images_alike_and_clear_of_poles(parts):
    panel, poles = Panel(1.0, 0.5, -1.0, 1.0, 32), np.linspace(-1, 1, parts + 1)[1:-1]
    pieces = split(panel, poles, parts)
    assert {piece.mirror for piece in pieces} == set(split(panel.mirror, -poles, parts))
    assert np.abs(np.subtract.outer([piece.high for piece in pieces], poles)).min() > 0.1 / parts
    assert all(
        piece.low < 0 < piece.high or piece.low * piece.high > 0
        for piece in split(Panel(0.0, 1.0, -1, 1, 32), poles, parts)
    )


def test_entire_function_gives_bessel_functions():
    resolved = resolve(lambda alphas, wide: np.exp(-25j * np.sin(alphas))[:, None], NO_BRANCH_POINTS, 1e-11)
    np.testing.assert_allclose(inverse_transform(resolved)[:, 0], jv(CELLS, 25), atol=1e-11)


@pytest.mark.parametrize("k", [0.3, 2.0, np.pi, 2 * np.pi + 1e-7, 31.0])
def test_square_root_branch_points_give_hankel_functions(k):
    """The lattice sum of a line source less its image, at the height 1.3, and its spectrum between the nodes."""
    offsets = 2 * np.pi * np.arange(-21, 21)

    def orders(xi):
        beta = vertical_wavenumber(k, xi)
        return np.exp(1.3j * beta) * 0.3 * np.sinc(0.3 * beta / np.pi)

    resolved = resolve(lambda alphas, wide: orders(alphas[:, None] + offsets), np.array([k]), 1e-10)
    want = 0.25j * (hankel1(0, k * np.hypot(CELLS, 1.0)) - hankel1(0, k * np.hypot(CELLS, 1.6)))
    np.testing.assert_allclose(inverse_transform(resolved).sum(axis=1), want, atol=1e-11)
    xi = np.random.default_rng(0).uniform(-k, k, 50)
    np.testing.assert_allclose(spectrum(resolved.rule, resolved.values[None], xi)[0], orders(xi), atol=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_fit_finds_the_poles_of_a_rational_function(seed):
    rng = np.random.default_rng(seed)
    count, panel = 1 + seed % 4, Panel(0.0, 2.0, -0.6, 0.5, 32)
    poles = np.linspace(-0.7, 0.7, count) + rng.choice([-1j, 1j], count) * rng.uniform(0.03, 0.1, count)
    x = np.polynomial.legendre.leggauss(32)[0][:, None]
    values = 1 / (x - poles) @ rng.normal(size=(count, 5)) + np.cos(3 * x)

    def never_needed(alphas, wide):
        raise AssertionError("poles this far from the axis need no confirming")

    fit = fit_panel(panel, values[None], 1e-10, Operator(never_needed))
    assert fit.settled and not fit_panel(panel, values[None], 1e-10, None).settled
    np.testing.assert_allclose(np.sort([pole.x for pole in fit.poles]), np.sort(poles), atol=1e-9)


@pytest.mark.parametrize("c", [0.3, -0.9, 0.9999, 1.2, 0.3 - 1e-7j, 0.3 - 1e-3j, -0.5 - 0.2j])
@pytest.mark.parametrize("branch_points", [NO_BRANCH_POINTS, np.array([2.0, 7.0])], ids=["whole", "split"])
def test_poles_on_the_axis_are_passed_as_limiting_absorption_says(c, branch_points):
    resolved = resolve(inverse(chain(c)), branch_points, 1e-10, chain(c))
    want = chain_green(c)
    np.testing.assert_allclose(inverse_transform(resolved)[:, 0], want, atol=1e-8 * abs(want[0]))


def test_backward_wave_is_passed_on_the_other_side():
    """With the sign of A turned, the pole at +q carries power to the left, and the field is the time reversed one."""
    backward = Operator(lambda alphas, wide: -chain(0.3).matrices(alphas, wide))
    resolved = resolve(inverse(backward), NO_BRANCH_POINTS, 1e-10, backward)
    np.testing.assert_allclose(inverse_transform(resolved)[:, 0], -chain_green(0.3).conj(), atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_several_modes_their_residues_and_directions(seed):
    """Three chains, mixed by a rotation. The residue at +-q is +-1 / (2 sin q) times the mode's projector."""
    rng = np.random.default_rng(seed)
    q, rotation = np.array([0.6, 1.4, 2.3]) + rng.uniform(-0.2, 0.2, 3), np.linalg.qr(rng.normal(size=(3, 3)))[0]
    operator = Operator(lambda a, wide: rotation * 2 * (np.cos(q) - np.cos(a)[:, None])[:, None] @ rotation.T + 0j)
    resolved = resolve(inverse(operator), np.array([3.0]), 1e-10, operator)
    projectors = np.einsum("im,jm->mij", rotation, rotation).reshape(3, 9)
    want = np.transpose([chain_green(np.cos(each)) for each in q]) @ projectors
    np.testing.assert_allclose(inverse_transform(resolved), want, atol=1e-8)

    passed = [(piece, pole) for piece in panel_pieces(resolved.rule) for pole in piece.poles if abs(pole.x.real) < 1]
    modes = [(piece.panel.alpha_at(pole.x), piece, pole) for piece, pole in passed if pole.side]
    np.testing.assert_allclose(np.sort([alpha.real for alpha, *_ in modes]), np.sort(np.r_[q, -q]), atol=1e-11)
    for alpha, piece, pole in modes:
        assert pole.side == np.sign(alpha.real)
        projector = projectors[np.argmin(np.abs(q - abs(alpha)))]
        np.testing.assert_allclose(
            piece.residue(pole) @ resolved.values[piece.rows], projector / (2 * np.sin(alpha)), atol=1e-8
        )


def test_two_opposed_modes_are_reported_with_their_distance():
    """A forward and a backward chain, whose poles lie 1e-4 apart."""

    def matrices(alphas, wide):
        diagonal = np.c_[np.cos(1.0) - np.cos(alphas), np.cos(alphas) - np.cos(1.0001)]
        return diagonal[:, :, None] * np.eye(2) + 0j

    panel = Panel(0.0, 2.0, 0.0, 0.8, 32)
    root = find_root(Operator(matrices), panel, float(panel.local(panel.tau_of(0.999))), reach=0.1)
    assert (root.alpha, root.direction, root.opposed) == pytest.approx((1.0, 1, 1e-4), rel=1e-3)
    assert find_root(chain(1.5), panel, 0.0, reach=0.1) is None


def test_pole_that_the_operator_does_not_have_is_not_believed():
    resolved = resolve(inverse(chain(0.3)), NO_BRANCH_POINTS, 1e-10, chain(1.5))
    assert not resolved.settled


def test_doubled_grid_reuses_its_rows_and_aliases_as_the_trapezoid_rule_does():
    table = RowTable().extended([Grid(8)]).extended([Grid(16)])
    alpha = table.nodes()[0]
    assert len(table) == 16 and np.array_equal(table.rows[Grid(16)][1::2], table.rows[Grid(8)])
    got = cell_weights(table.rule([Grid(16)], {}), np.array([2]), 16) @ np.exp(-9j * np.sin(alpha))
    assert got[0] == pytest.approx(jv(2 + 16 * np.arange(-4, 5), 9).sum(), abs=1e-14)


def test_cell_that_is_too_far_is_refused():
    resolved = resolve(inverse(chain(1.2)), NO_BRANCH_POINTS, 1e-6)
    with pytest.raises(TooFar):
        cell_weights(resolved.rule, np.array([10**8]), len(resolved.values))

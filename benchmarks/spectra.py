"""Sweeps of plane waves, against the RCWA package meent and against lone solves. `speed.py` runs these rows."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from measure import race

import blochsweep

SAMPLES = 25  # points at which meent is run. Each costs it the same, so its time is scaled up to all of them.
ORDERS = (5, 10, 15, 20, 30, 40, 55, 70, 100, 140)  # that meent tries, to either side of 0
TOLERANCE = 1e-4


def ridges(period: float, width: float, height: float, ridge: object, substrate: object, **others: object) -> dict:
    x = np.array([-period, -width, -width, width, width, period]) / 2
    surfaces = [{"points": np.c_[x, [0, 0, height, height, 0, 0]].tolist(), "below": ridge}]
    surfaces += [{"profile": 0, "below": substrate}] * (substrate is not None)
    return {"period": period, "polarization": "TM", "surface": surfaces, "solver": {"tolerance": TOLERANCE}} | others


def plane(angle: object) -> list[dict]:
    return [{"kind": "plane", "angle": angle}]


def specular(case: dict) -> np.ndarray:
    """R(0) at every point, by way of a store."""
    return blochsweep.solve(case).efficiencies().reflected.sel(order=0).values.ravel()


def rcwa(orders: int, tm: bool, period: float, layers: list, below: complex, wavelength: float, angle: float) -> float:
    """R(0). Each layer is its thickness and the indices of its two halves. meent counts a loss as a negative Im n."""
    import meent

    solver = meent.call_mee(
        backend=0,
        pol=int(tm),
        n_top=1,
        n_bot=below,
        theta=np.radians(angle),
        fto=[orders, 0],
        period=[period],
        wavelength=wavelength,
        thickness=[layer[0] for layer in layers],
        ucell=np.conj([[layer[1:]] for layer in layers]),
        fourier_type=1,
    )
    return float(solver.conv_solve().de_ri.ravel()[orders])


def compare(name: str, options: argparse.Namespace, case: dict, theirs: Callable, orders: tuple[int, ...]) -> str:
    """`theirs` takes the orders and a point's number. It gets the first of `orders` that meets the tolerance."""
    got = specular(case)
    want = specular(case | {"solver": {"tolerance": TOLERANCE / 100}})
    chosen = np.linspace(0, len(got) - 1, SAMPLES).astype(int)
    for count in orders:
        if (error := np.abs([theirs(count, i) for i in chosen] - want[chosen]).max()) < TOLERANCE:
            break
    mine, sampled = race(options.repeats, lambda: specular(case), lambda: [theirs(count, i) for i in chosen])
    whole = sampled * len(got) / SAMPLES
    return (
        f"{name}: {mine:.1f} s (error {np.abs(got - want).max():.0e}), "
        f"meent with {count} orders a side {whole:.0f} s (error {error:.0e}): {whole / mine:.1f} times as fast"
    )


def against_meent(options: argparse.Namespace) -> Iterator[str]:
    wavelengths = np.linspace(1.2, 2.0, 1000)
    for polarization in ("TM", "TE"):
        case = ridges(0.8, 0.4, 0.4, 3.48, 1.45, wavelength=wavelengths, source=plane(5), polarization=polarization)

        def silicon(orders: int, i: int, tm: bool = polarization == "TM") -> float:
            return rcwa(orders, tm, 0.8, [(0.4, 1, 3.48)], 1.45, wavelengths[i], 5)

        yield compare(f"1,000 wavelengths, {polarization}", options, case, silicon, ORDERS)

    angles, gold = np.linspace(-80, 80, 2000), 0.22 + 6.71j
    case = ridges(1, 0.5, 0.2, gold, None, wavelength=1, source=plane(angles))
    # With the metal as its half-space meent does not converge to the right value, but it is quicker, so both are run.
    for name, layers, below in (
        ("a half-space", [(0.2, 1, gold)], gold),
        ("a layer", [(0.2, 1, gold), (0.4, gold, gold)], 1),
    ):

        def metal(orders: int, i: int, layers: list = layers, below: complex = below) -> float:
            return rcwa(orders, True, 1, layers, below, 1, angles[i])

        yield compare(f"2,000 angles, with meent's metal as {name}", options, case, metal, (20,))
    result = blochsweep.solve(case)
    yield f"    in {sum(path.is_file() for path in result.store.rglob('*'))} files"


def drude_gold(file: Path) -> None:
    """A table of n and k, from a plasma wavelength of 0.137 um and a damping of 0.8% of that frequency."""
    wavelength = np.linspace(0.6, 1.3, 36)
    frequency = 0.137 / wavelength
    n = np.sqrt(9.5 - 1 / (frequency**2 + 0.008j * frequency))
    np.savetxt(file, np.c_[wavelength, n.real, n.imag], delimiter=",", header="wavelength (um),n,k", comments="")


def against_lone_solves(options: argparse.Namespace) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        drude_gold(file := Path(folder, "gold.csv"))
        metal = ridges(0.7, 0.35, 0.1, str(file), None, unit="um", source=plane(10))
        film = [{"profile": "0.3 + 0.004*cos(2*pi*x)", "below": 2.0}, {"profile": 0, "below": 1.45}]
        narrow = {"period": 1.0, "surface": film, "source": plane(3)}
        for name, case, span in (("gold ridges", metal, (0.7, 1.2)), ("narrow resonance", narrow, (1.58, 1.75))):
            wavelengths = np.linspace(*span, 1000)
            swept, lone = race(
                options.repeats,
                lambda case=case, each=wavelengths: specular(case | {"wavelength": each}),
                lambda case=case, few=wavelengths[100::200]: [specular(case | {"wavelength": one}) for one in few],
            )
            each, alone = swept / len(wavelengths), lone / len(wavelengths[100::200])
            yield f"{name}: {1e3 * each:.1f} ms a wavelength, and {1e3 * alone:.0f} ms alone: {each / alone:.3f} of it"

"""Whether an index is physical, and whether a material has one at each of the case's wavelengths."""

import numpy as np

from blochcell.equations.base import TRANSPARENT
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.basics.setting import Setting
from blochsweep.case.basics.units import convert
from blochsweep.case.media.material import Dispersion, Material, Table, covers

# Ellipsometry resolves k to about this, so a measured k scatters this far below zero where the material is clear.
_K_NOISE = 1e-3
_ZERO = 1e-30  # 1/n² must not overflow in products.
_UNIT_SLIPS = (1e-9, 1e-6, 1e-4, 1e-3, 1e3, 1e4, 1e6, 1e9)  # between m, µm, nm and Å

SIGN_CONVENTION = (
    "The time factor here is exp(-iωt), so an absorbing medium has n + ik with k > 0, and Im ε > 0. "
    "Sources that use exp(+iωt) write the same medium as n - ik: change the sign of the imaginary part."
)


def check_index(index: complex, where: str = "") -> None:
    if not np.isfinite(index):
        raise Invalid(f"the file's formula gives no real index{where}. Check its coefficients, or use other data.")
    if index.imag < 0:
        raise Invalid(f"Im n = {index.imag:.6g}{where} is negative, which would mean gain. {SIGN_CONVENTION}")
    if index.real < 0:
        raise Invalid(
            f"Re n is negative{where}. Give the refractive index n, or say that it is a permittivity, "
            'as in { eps = "-11.7+1.2j" } or with the column headings e1 and e2.'
        )
    if abs(index) < _ZERO:
        raise Invalid(f'the index is zero{where}. Give a nonzero index, or "pec" for a perfect conductor.')


def check_material(material: Material, setting: Setting) -> list[str]:
    """Refuse a material that has no physical index at some wavelength of the case. Returns notes."""
    wavelengths = material.own_wavelengths(np.array(setting.wavelengths), setting.unit)
    _check_range(material, wavelengths, setting)
    notes = _check_negative_k(material.k, wavelengths, setting) if material.k else []
    for wavelength, index in zip(setting.wavelengths, material.index(wavelengths).tolist(), strict=True):
        check_index(index, f" at wavelength {wavelength:.10g}")
    return notes


def _check_range(material: Material, wavelengths: np.ndarray, setting: Setting) -> None:
    unit = f" {setting.unit}" if setting.unit else ""

    def span(part: Table | Dispersion) -> str:
        low, high = part.wavelength[0], part.wavelength[-1]
        if material.origin is None and setting.unit is not None:
            low, high = convert(low, "um", setting.unit), convert(high, "um", setting.unit)
        return f"{low:.10g} to {high:.10g}{unit}"

    outside = ~covers(material.n, wavelengths)
    if outside.any():
        remedy = "Use data that cover this wavelength."
        if outside.all() and any(covers(material.n, wavelengths * slip).all() for slip in _UNIT_SLIPS):
            remedy = "Check that the wavelength and the data are in the units that they are read in."
        raise Invalid(
            f"wavelength {setting.wavelengths[np.argmax(outside)]:.10g}{unit} is outside the "
            f"{'table' if material.origin else 'file'}'s range, {span(material.n)}. {remedy}"
        )
    if material.k is not None and not covers(material.k, wavelengths).all():
        first = int(np.argmin(covers(material.k, wavelengths)))
        n = material.n.at(wavelengths)[first]
        raise Invalid(
            f"wavelength {setting.wavelengths[first]:.10g}{unit} is outside the range of the file's table of k, "
            f"{span(material.k)}, though n is known from {span(material.n)}. To go on without k, and so with no loss, "
            f"remove that table from a copy of the file, or give the index itself, which is {n:.6g} there."
        )


def _check_negative_k(table: Table, wavelengths: np.ndarray, setting: Setting) -> list[str]:
    """Noise about zero is let through with a note. A table with no positive k has the other sign convention."""
    k = table.at(wavelengths)
    lowest = int(np.argmin(k))
    if k[lowest] >= 0:
        return []
    where = f"at wavelength {setting.wavelengths[lowest]:.10g}"
    has_loss = max(table.value) > 0
    if k[lowest] >= -(_K_NOISE if has_loss else TRANSPARENT):
        return [f"the table's k is slightly negative, down to {k[lowest]:.3g} {where}, and was taken as 0"]
    remedy = "The data are positive elsewhere, so change the sign of k there, or set it to 0."
    raise Invalid(
        f"k = {k[lowest]:.6g} {where} is negative, which would mean gain. {remedy if has_loss else SIGN_CONVENTION}"
    )

"""Notices a period and a wavelength that look as if one were in nm and the other in µm."""

from collections.abc import Sequence

from blochsweep.case.basics.setting import Setting
from blochsweep.case.bodies.reader import Body
from blochsweep.case.media.medium import Medium
from blochsweep.case.profiles.profile import LINE
from blochsweep.case.surfaces import Layer

# Mixing nm and µm moves a ratio by 1000. Gratings mostly work at 0.1 to 10 wavelengths a period, which that takes to
# 100 and beyond, while wire grids, effective media and echelles mostly stay under it.
_SUSPECT_RATIO = 100
# For X-rays, periods of hundreds of wavelengths are the rule, and every index is about this close to 1.
_X_RAY_CONTRAST = 0.1


def mixed_unit_notes(setting: Setting, layers: Sequence[Layer], bodies: Sequence[Body]) -> list[str]:
    """One note if every wavelength is that far from the period, and otherwise none."""
    if setting.period is None or (not bodies and all(layer.profile.shapes == (LINE,) for layer in layers)):
        return []  # Flat layers have no period of their own.
    first = layers[0].below if layers else bodies[0].material
    shortest, longest = min(setting.wavelengths), max(setting.wavelengths)
    if shortest > _SUSPECT_RATIO * setting.period:
        comparison = f"the wavelength, {shortest:g}, is {shortest / setting.period:,.0f} periods"
    elif setting.period > _SUSPECT_RATIO * longest and not _is_x_ray(first, longest, setting):
        comparison = f"the period, {setting.period:g}, is {setting.period / longest:,.0f} wavelengths"
    else:
        return []
    unit = setting.unit or "one unit"
    return [f"the units look mixed: {comparison}. Both are read in {unit}; if that is meant, all is well"]


def _is_x_ray(medium: Medium, wavelength: float, setting: Setting) -> bool:
    return not medium.is_wall and abs(medium.index_at(wavelength, setting.unit) - 1) < _X_RAY_CONTRAST

"""What a user should know of a case's results, although they are right."""

from collections.abc import Sequence

import numpy as np

from blochcell.equations.base import TRANSPARENT
from blochsweep.case import Case

WEAK_LOSS = 0.01  # Im n over Re n, under which a wave still runs for sixteen wavelengths and more


def weak_loss(case: Case, wavelength_numbers: Sequence[int]) -> str | None:
    """A word on a lower half-space that looks transparent, and does not count as such."""
    if (substrate := case.substrate_indices) is None:
        return None
    below = substrate[np.array(wavelength_numbers)]
    weak = np.flatnonzero((below.imag >= TRANSPARENT) & (below.imag < WEAK_LOSS * below.real))
    if not weak.size:
        return None
    index, wavelength = below[weak[0]], case.wavelengths[wavelength_numbers[weak[0]]]
    by_order = " `entering` in the efficiencies gives what each order carries into it."
    return (
        f"The lower half-space has Im n = {index.imag:.2g} at wavelength {wavelength:g}. That is not under "
        f"{TRANSPARENT:g}, so all that enters it counts as absorbed, and `transmitted` is 0."
        + by_order * any(source.has_orders for source in case.sources)
        + " Give it a real index to count it as transparent."
    )

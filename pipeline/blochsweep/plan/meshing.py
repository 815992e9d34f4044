"""Which mesher to use."""

import logging
import os
from functools import cache

from blochcell.mesh import gmsh_session
from blochcell.mesh.build import MESHERS
from blochsweep.errors import CaseError


def choose_mesher() -> str:
    name = os.environ.get("BLOCHSWEEP_MESHER") or _default_mesher()
    if name not in MESHERS:
        raise CaseError(f"BLOCHSWEEP_MESHER = {name!r}: use one of {', '.join(MESHERS)}, or unset it.")
    if name == "gmsh" and (reason := gmsh_session.why_unavailable()):
        raise CaseError(f"BLOCHSWEEP_MESHER = 'gmsh', but gmsh does not load ({reason}). Unset it.")
    return name


@cache
def _default_mesher() -> str:
    if (reason := gmsh_session.why_unavailable()) is None:
        return "gmsh"
    logging.getLogger("blochsweep").warning("gmsh does not load (%s), so the Delaunay mesher is used instead.", reason)
    return "delaunay"

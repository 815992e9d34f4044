"""The discretisation: a tolerance, and any settings that the user fixes by hand."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_MESH_LEVELS
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.basics.record import Real, Record


def _tolerance(value: Any) -> float:
    tolerance = values.real(value)
    if not 1e-12 <= tolerance <= 0.1:
        raise Invalid("must be from 1e-12 to 0.1. It is a relative error, and the default is 1e-4.")
    return tolerance


def _mesh_sizes(value: Any) -> tuple[float, ...]:
    sizes = [values.positive(size) for size in values.items(value, MAX_MESH_LEVELS, "mesh sizes")]
    if len(set(sizes)) < len(sizes):
        raise Invalid("a size appears twice. Each is one mesh level, so give it once.")
    return tuple(sorted(sizes, reverse=True))


def _quadrature(value: Any) -> str:
    return values.choice(value, {"gauss": "gauss", "trapezoid": "trapezoid"})


class Solver(Record):
    """None leaves a setting to the solver. `mesh_size` (coarse to fine) and `height` are in the case's unit."""

    tolerance: Annotated[float, BeforeValidator(_tolerance)] = 1e-4
    order: Annotated[int, BeforeValidator(values.whole(1, 20))] | None = None
    mesh_size: Annotated[tuple[float, ...], BeforeValidator(_mesh_sizes)] | None = None
    quadrature: Annotated[Literal["gauss", "trapezoid"], BeforeValidator(_quadrature)] = "gauss"
    nodes: Annotated[int, BeforeValidator(values.whole(1))] | None = None
    modes: Annotated[int, BeforeValidator(values.whole(0))] | None = None
    height: Real | None = None
    batch: Annotated[int, BeforeValidator(values.whole(1))] | None = None

"""Complex vectors, such as a dipole's moment. They are kept as given, and scaled to length 1 when they are used."""

from collections.abc import Callable
from typing import Any

import numpy as np

from blochsweep.case.basics import values
from blochsweep.case.basics.messages import Invalid

Vector = tuple[tuple[float, float], ...]  # the real and the imaginary part of each component


def vector_reader(length: int, example: str) -> Callable[[Any], Vector]:
    def read(value: Any) -> Vector:
        if not values.is_list(value) or len(value) != length:
            raise Invalid(f"must be {length} numbers {example}.")
        # A record holds each as a pair.
        components = [
            complex(*values.point(each)) if values.is_list(each) else values.complex_number(each) for each in value
        ]
        if not any(components):
            raise Invalid("is zero, and so has no direction. Give any length but 0; it is scaled to 1.")
        return tuple((each.real, each.imag) for each in components)

    return read


def unit_vector(vector: Vector) -> tuple[complex, ...]:
    components = np.array(vector) / np.abs(vector).max() @ [1, 1j]
    return tuple((components / np.linalg.norm(components)).tolist())


def show_vector(vector: Vector) -> str:
    parts = [f"{re:g}{im:+g}i" if re and im else f"{im:g}i" if im else f"{re:g}" for re, im in vector]
    return f"[{', '.join(parts)}]"

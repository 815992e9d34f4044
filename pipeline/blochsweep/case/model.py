"""A case: everything that defines a run, validated, with nothing left to read from a file or a function."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from blochcell.geometry.arcs import Surface
from blochsweep.case.media.medium import Medium
from blochsweep.case.messages import show
from blochsweep.case.reader import read_case
from blochsweep.case.record import Record
from blochsweep.case.solver import Solver
from blochsweep.case.sources import Source, read_source
from blochsweep.case.surfaces import Layer
from blochsweep.case.tomlfile import read_toml
from blochsweep.errors import CaseError


class Case(Record):
    """`Case(**keys)` takes the keys of a case file, and `Case.load` a path or a dict. Both raise CaseError."""

    period: float
    unit: str | None
    polarization: Literal["TE", "TM"]
    wavelengths: tuple[float, ...]
    wavenumbers: tuple[float, ...]
    above: Medium
    surfaces: tuple[Layer, ...]
    sources: tuple[Source, ...]
    solver: Solver
    notes: tuple[str, ...]

    def __init__(self, /, **keys: Any) -> None:
        super().__init__(**read_case(keys, Path()))

    @classmethod
    def _from_fields(cls, **fields: Any) -> "Case":
        case = cls.__new__(cls)
        Record.__init__(case, **fields)
        return case

    @classmethod
    def load(cls, case: "str | os.PathLike[str] | Mapping[str, Any] | Case") -> "Case":
        """Files named in a case file are found from its folder, and those in a dict from the working directory."""
        if isinstance(case, Case):
            return case
        if isinstance(case, Mapping):
            return cls._from_fields(**read_case(case, Path()))
        if isinstance(case, str | os.PathLike):
            path = Path(os.path.expanduser(os.fsdecode(case)))
            return cls._from_fields(**read_case(read_toml(path), path.parent))
        raise CaseError(f"case = {show(case)}: must be the path of a case file, a dict of the same shape, or a Case.")

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> "Case":
        return cls.load(obj)

    def outlines(self) -> tuple[Surface, ...]:
        """The surfaces from top to bottom, in units of the period."""
        return tuple(layer.profile.outline for layer in self.surfaces)

    def indices(self, number: int) -> tuple[complex, ...]:
        """The refractive index of the top medium and of each penetrable layer, at `wavelengths[number]`."""
        wavelength = self.wavelengths[number]
        below = [layer.below.index_at(wavelength, self.unit) for layer in self.surfaces if not layer.below.is_wall]
        return complex(self.above.index_at(wavelength, self.unit).real), *below

    @property
    def wall(self) -> Literal["dirichlet", "neumann"] | complex | None:
        """The last surface's boundary condition or impedance. None if a half-space lies below it."""
        below = self.surfaces[-1].below
        return below.wall if below.impedance is None else complex(*below.impedance)

    def structure(self) -> dict[str, Any]:
        """The physics apart from wavelengths and sources, as JSON that does not depend on names or spelling."""
        dispersive = any(medium.material for medium in (self.above, *(layer.below for layer in self.surfaces)))
        return {
            "period": self.period,
            "unit": self.unit if dispersive else None,
            "polarization": self.polarization,
            "above": self.above.structure(),
            "surface": [{**layer.profile.structure(), "below": layer.below.structure()} for layer in self.surfaces],
        }

    def to_record(self) -> dict[str, Any]:
        """The whole case as strict JSON. Stores keep it, so its layout (docs/case-file.md) may only be added to."""
        return {
            "period": self.period,
            "unit": self.unit,
            "polarization": self.polarization,
            "wavelength": list(self.wavelengths),
            "wavenumber": list(self.wavenumbers),
            "above": self.above.to_record(),
            "surface": [layer.to_record() for layer in self.surfaces],
            "source": [source.to_record() for source in self.sources],
            "solver": self.solver.to_record(),
            "notes": list(self.notes),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Case":
        """The case that `to_record` wrote. Nothing is read, sampled or fitted again."""
        try:
            return cls._from_fields(
                **{key: record[key] for key in ("period", "unit", "polarization", "above", "solver", "notes")},
                wavelengths=record["wavelength"],
                wavenumbers=record["wavenumber"],
                surfaces=record["surface"],
                sources=[source for table in record["source"] for source in read_source(table)],
            )
        except (KeyError, TypeError, AttributeError, CaseError) as error:
            raise CaseError(f"the record of the case is damaged ({type(error).__name__}: {error}).") from None


def load_case(case: str | os.PathLike[str] | Mapping[str, Any] | Case) -> Case:
    """A validated case from the path of a TOML file or a dict of the same shape. Bad input raises CaseError."""
    return Case.load(case)

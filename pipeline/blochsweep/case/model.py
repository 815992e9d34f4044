"""A case: everything that defines a run, validated, with nothing left to read from a file or a function."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import SerializeAsAny

from blochcell.equations.base import Wall
from blochcell.geometry.curves import Chain
from blochcell.geometry.painting import Paint
from blochsweep.case.basics.messages import show
from blochsweep.case.basics.record import Record
from blochsweep.case.bodies.reader import Body
from blochsweep.case.defects.records import Defect, DefectBody
from blochsweep.case.media.medium import Medium
from blochsweep.case.physics import Physics
from blochsweep.case.profiles.profile import LINE
from blochsweep.case.reader import read_case
from blochsweep.case.solver import Solver
from blochsweep.case.sources import Source, read_source
from blochsweep.case.surfaces import Layer
from blochsweep.case.tomlfile import read_toml
from blochsweep.errors import CaseError


class Case(Record):
    """A validated case, which needs no file or function any more.

    Parameters
    ----------
    **keys
        The keys of a case file. `Case.load` takes a path or a dict instead.

    Raises
    ------
    CaseError
        For bad input, and for any geometry that `solve` would refuse.
    """

    period: float | None  # None for flat layers that are given without one
    unit: str | None
    polarization: Literal["TE", "TM"]
    wavelengths: tuple[float, ...]
    wavenumbers: tuple[float, ...]
    above: Medium
    surfaces: tuple[Layer, ...]
    bodies: tuple[Body, ...] = ()
    defects: tuple[Defect, ...] = ()
    sources: tuple[SerializeAsAny[Source], ...]
    solver: Solver
    notes: tuple[str, ...]

    def __init__(self, /, **keys: Any) -> None:
        super().__init__(**read_case(keys, Path()))
        self.physics.check()

    @classmethod
    def _from_fields(cls, **fields: Any) -> "Case":
        case = cls.__new__(cls)
        Record.__init__(case, **fields)
        return case

    @classmethod
    def load(cls, case: "str | os.PathLike[str] | Mapping[str, Any] | Case") -> "Case":
        """Read and check a case without solving it.

        Parameters
        ----------
        case : path, dict or Case
            Files named in a case file are found from its folder, and those in a dict from the working directory.

        Returns
        -------
        Case

        Raises
        ------
        CaseError
            For bad input, and for any geometry that `solve` would refuse.
        """
        if isinstance(case, Case):
            return case
        if isinstance(case, Mapping):
            fields = read_case(case, Path())
        elif isinstance(case, str | os.PathLike):
            path = Path(os.path.expanduser(os.fsdecode(case)))
            fields = read_case(read_toml(path), path.parent)
        else:
            raise CaseError(
                f"case = {show(case)}: must be the path of a case file, a dict of the same shape, or a Case."
            )
        loaded = cls._from_fields(**fields)
        loaded.physics.check()
        return loaded

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> "Case":
        return cls.load(obj)

    @cached_property
    def physics(self) -> Physics:
        """The case in the terms of the numerics. It is internal, and may change."""
        return Physics(self)

    @property
    def scale(self) -> float:
        """The length in which the profiles are kept."""
        return self.period or 1.0

    def outlines(self) -> tuple[Chain, ...]:
        """Of the surfaces and then of the bodies, in units of `scale`."""
        return tuple(each.outline for each in self.paints())

    def paints(self) -> list[Paint]:
        """The surfaces and then the bodies, in units of `scale`."""
        layers = enumerate(self.surfaces)
        return [
            *(Paint(layer.profile.outline, layer.below.is_wall, f"surface[{i}]") for i, layer in layers),
            *(Paint(body.chain, body.material.is_wall, f"body[{i}]") for i, body in enumerate(self.bodies)),
        ]

    @property
    def media(self) -> list[Medium]:
        """What is above, and then what fills each of the `paints` and each defect that is a body."""
        bodies = [*self.bodies, *(each for each in self.defects if isinstance(each, DefectBody))]
        return [self.above, *(layer.below for layer in self.surfaces), *(body.material for body in bodies)]

    @cached_property
    def has_defects(self) -> bool:
        """Whether it is solved as having some. A mode source is, even with none in its way."""
        return bool(self.defects) or any(source.is_mode for source in self.sources)

    @cached_property
    def index_table(self) -> np.ndarray:
        """(wavelengths, media): the refractive index of each of the `media` that is no wall."""
        top, *others = (medium.indices_at(self.wavelengths, self.unit) for medium in self.media if not medium.is_wall)
        return np.column_stack([top.real + 0j, *others])

    def indices(self, number: int) -> tuple[complex, ...]:
        """Those at `wavelengths[number]`."""
        return tuple(self.index_table[number].tolist())

    @property
    def walls(self) -> tuple[Wall, ...]:
        """The boundary condition or the impedance of each of the other `media`."""
        return tuple(medium.wall or complex(*medium.impedance or ()) for medium in self.media if medium.is_wall)

    @property
    def wall(self) -> Wall | None:
        """The one that reaches down for ever, if one does."""
        walls = sum(layer.below.is_wall for layer in self.surfaces)
        return self.walls[walls - 1] if walls and self.surfaces[-1].below.is_wall else None

    @property
    def substrate_indices(self) -> np.ndarray | None:
        """(wavelengths,): of the medium that reaches down for ever. None if a wall does."""
        if self.wall is not None:
            return None
        return self.index_table[:, sum(not layer.below.is_wall for layer in self.surfaces)]

    def structure(self) -> dict[str, Any]:
        """The physics apart from wavelengths and sources, as JSON that does not depend on names or spelling."""
        return {
            "period": self.period,
            "unit": self.unit if any(medium.material for medium in self.media) else None,
            "polarization": self.polarization,
            "above": self.above.structure(),
            "surface": [{**layer.profile.structure(), "below": layer.below.structure()} for layer in self.surfaces],
        } | {key: [each.structure() for each in shapes] for key, shapes in self._shapes.items()}

    @property
    def _shapes(self) -> dict[str, Any]:
        return {key: shapes for key, shapes in (("body", self.bodies), ("defect", self.defects)) if shapes}

    def to_record(self) -> dict[str, Any]:
        """The whole case as strict JSON.

        Returns
        -------
        dict
            Stores keep it, so its layout (docs/case-file.md) may only be added to.
        """
        return {
            "period": self.period,
            "unit": self.unit,
            "polarization": self.polarization,
            "wavelength": list(self.wavelengths),
            "wavenumber": list(self.wavenumbers),
            "above": self.above.to_record(),
            "surface": [layer.to_record() for layer in self.surfaces],
            **{key: [each.to_record() for each in shapes] for key, shapes in self._shapes.items()},
            "source": [source.to_record() for source in self.sources],
            "solver": self.solver.to_record(),
            "notes": list(self.notes),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Case":
        """Rebuild a case, bit for bit. Nothing is read, sampled or fitted again.

        Parameters
        ----------
        record : dict
            What `to_record` gave.

        Returns
        -------
        Case

        Raises
        ------
        CaseError
            If the record is damaged.
        """
        try:
            case = cls._from_fields(
                **{key: record[key] for key in ("period", "unit", "polarization", "above", "solver", "notes")},
                wavelengths=record["wavelength"],
                wavenumbers=record["wavenumber"],
                surfaces=record["surface"],
                bodies=record.get("body", ()),
                defects=record.get("defect", ()),
                sources=[source for table in record["source"] for source in read_source(table)],
            )
        except (KeyError, TypeError, AttributeError, CaseError) as error:
            raise CaseError(f"the record of the case is damaged ({type(error).__name__}: {error}).") from None
        if not (case.surfaces or case.bodies or case.defects):
            raise CaseError("the record of the case is damaged: it has no surface and no body.")
        if case.period is None and (case.bodies or any(layer.profile.shapes != (LINE,) for layer in case.surfaces)):
            raise CaseError("the record of the case is damaged: it has a grating, and no period.")
        return case


def load_case(case: str | os.PathLike[str] | Mapping[str, Any] | Case) -> Case:
    """A validated case from the path of a TOML file or a dict of the same shape. Bad input raises CaseError."""
    return Case.load(case)

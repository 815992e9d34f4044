"""What the reader of a surface or a medium must know of the rest of the case."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Setting:
    period: float | None
    unit: str | None
    polarization: str
    wavelengths: tuple[float, ...]
    folder: Path  # where relative paths start

    @property
    def scale(self) -> float:
        """The length in which profiles are kept."""
        return self.period or 1.0

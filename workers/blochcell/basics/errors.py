"""What the numerics raise."""


class ProblemError(ValueError):
    """A problem that cannot be solved as it is posed. The message names the cause and the remedy."""


class GeometryError(ProblemError):
    """Interfaces that cross, or that cannot be meshed."""


class TooFar(ValueError):
    """A point whose phase turns too often over the zone to be summed."""


def check_size(count: float, limit: float, what: str, cause: str) -> None:
    """Raise ProblemError if `count` is over `limit`, or is NaN."""
    if not count <= limit:
        raise ProblemError(f"{what} would be about {count:.3g}, and the limit is {limit:.3g}. {cause}")

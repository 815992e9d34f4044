"""SLURM's names for a job and for what it is doing."""

import re
from dataclasses import dataclass

_ENDED = {
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "REVOKED",
    "TIMEOUT",
}
# Reasons for pending that lie in the request itself, so that waiting seldom helps.
_BAD_REQUEST = re.compile(
    r"Partition(Config|TimeLimit)|BadConstraints|Invalid(Account|QOS)|(Account|QOS)NotAllowed"
    r"|DependencyNeverSatisfied|(QOS|Assoc)Max\w*Per(Job|Node)\w*|QOSMin\w+"
)


@dataclass(frozen=True, order=True)
class JobId:
    number: str
    cluster: str = ""  # empty for the default one. On another cluster, the same number is another job.


@dataclass(frozen=True)
class Entry:
    """A job as squeue lists it."""

    state: str
    reason: str = "None"

    @property
    def ended(self) -> bool:
        return self.state in _ENDED

    @property
    def leaving(self) -> bool:
        return self.state == "COMPLETING"

    @property
    def blocked(self) -> bool:
        """Whether SLURM holds the job back for what it asks for."""
        return self.state == "PENDING" and _BAD_REQUEST.fullmatch(self.reason) is not None

    def __str__(self) -> str:
        return self.state if self.reason == "None" else f"{self.state} ({self.reason})"

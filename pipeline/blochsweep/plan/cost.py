"""Rough models of a level's time and memory. Their factors are fitted to runs, and good to a factor of two or so."""

from dataclasses import dataclass

COMPLEX_BYTES = 16

# Seconds on one core.
PER_UNKNOWN = 2.5e-5  # to mesh, condense and compare in real arithmetic; twice that in complex
PER_VALUE = 1.5e-7  # to fill in, write and read back one value of w
PER_DENSE_CUBE = 2e-10  # for A(alpha), times the cube of its size
PER_GROUP = 0.025  # for one family's groups in the store
PER_SLICE = 0.03  # for a point source's loads and probes at one gamma
PER_FULL_SOLVE, PER_POINT = 3e-6, 2e-4  # in a sweep: to extend the basis, for each unknown, and to solve in it

FULL_SOLVES = 16  # on one level of a block that sweeps one quantity, and twice that for two
NODES_PER_SLICE, GAMMAS_ON_AXIS = 80, 200  # values of alpha at one gamma, and of gamma where it must be real
GREEN_NODES, TASKS_PER_STAGE = 160, 4  # values of alpha for a Green's matrix, and the tasks of one level with defects
GREEN_BLOCKS_PER_CELL = 6  # to the left and to the right, each with its error and while it is summed
NUMBERS_PER_SOLVE = 4  # for each unknown: a full solve adds two functions, and each is held with its shifted copy

# Bytes in one worker process.
IDLE_BYTES = 2.2e8  # Python with the libraries loaded
NUMBERS_PER_UNKNOWN, NUMBERS_PER_ORDER = 150, 9  # in the condensation: the first, plus the second times the order
CHUNKS_HELD = 4  # by a task, between filling one in and writing it
BYTES_PER_DENSE_ENTRY = 100  # A(alpha), its parts and its factors


@dataclass(frozen=True)
class CellSize:
    unknowns: float
    dense: float  # the size of A(alpha)
    order: int
    lossy: bool
    components: int = 1

    @property
    def seconds(self) -> float:
        """Before any alpha is solved."""
        return PER_UNKNOWN * self.unknowns * (1 + self.lossy)

    def slice_seconds(self, sources: int) -> float:
        """For one value of gamma, on a mesh that is there already and with nothing written."""
        each = PER_DENSE_CUBE * self.dense**3 / 2 + PER_VALUE * sources * self.unknowns / 4
        return PER_SLICE + self.seconds / 2 + NODES_PER_SLICE * each

    @property
    def green_seconds(self) -> float:
        """Half the zone is solved, and an inverse takes four times a factorisation."""
        return self.seconds + 4 * PER_GROUP + 2 * GREEN_NODES * PER_DENSE_CUBE * self.dense**3

    def strip_seconds(self, sources: int) -> float:
        return self.seconds + 10 * PER_VALUE * sources * self.unknowns

    def family_seconds(self, nodes: int, sources: int) -> float:
        return PER_GROUP + nodes * (PER_DENSE_CUBE * self.dense**3 + PER_VALUE * sources * self.unknowns)

    def block_seconds(self, cells: int, full_solves: int, points: int) -> float:
        """A cell on a mesh that is there already takes a quarter of the time. One more is for the probes."""
        each = PER_DENSE_CUBE * self.dense**3 + PER_FULL_SOLVE * self.unknowns
        return (cells / 4 + 1) * self.seconds + full_solves * each + points * PER_POINT

    def basis_bytes(self, full_solves: int) -> float:
        return COMPLEX_BYTES * NUMBERS_PER_SOLVE * full_solves * self.unknowns

    def chunk_bytes(self, rows: int, sources: int) -> float:
        return COMPLEX_BYTES * sources * rows * self.unknowns

    def worker_bytes(self, chunk_bytes: float) -> float:
        numbers = self.components * self.unknowns * (NUMBERS_PER_UNKNOWN + NUMBERS_PER_ORDER * self.order)
        condensed = numbers * (COMPLEX_BYTES if self.lossy else COMPLEX_BYTES / 2)
        return IDLE_BYTES + condensed + CHUNKS_HELD * chunk_bytes + BYTES_PER_DENSE_ENTRY * self.dense**2

"""What all jobs and sweeps of one case are planned from."""

from blochcell.defects.stage import DefectSchedule, StripMesher
from blochcell.mesh.mesher import Mesher
from blochcell.refinement.problem import Problem
from blochsweep.case import Case
from blochsweep.case.physics import Physics, Scene
from blochsweep.plan.meshing import choose_mesher
from blochsweep.store.records import RootRecord
from blochsweep.store.root import WavenumberIndex, source_keys

MOST_SINGLE_PLANES = 16  # plane-wave solves that are each a job with its field. It is part of the store's interface.


class Planner:
    """Those with the same cell share their meshes."""

    def __init__(self, case: Case, earlier: RootRecord | None = None) -> None:
        self.case, self.earlier = case, earlier
        self.physics = case.physics if earlier is None else Physics(case, earlier.left)
        self.numbers = {key: number for number, key in enumerate(source_keys(case))}
        self.find = WavenumberIndex(case)
        self._mesher = Mesher(self.physics.geometry, choose_mesher())

        self.problems: dict[str, tuple[Scene, Problem]] = {}  # those that the forecast has begun on are used again
        self.schedules: dict[str, DefectSchedule] = {}
        self._with_defects: dict[float, tuple[Physics, StripMesher]] = {}

        sources = {key: case.sources[number] for key, number in self.numbers.items()}
        planes = [key for key, each in sources.items() if each.has_orders and not each.is_vector]
        self.conical = [key for key, each in sources.items() if each.has_orders and each.is_vector]
        self.scalar_swept = planes if len(planes) * len(case.wavelengths) > MOST_SINGLE_PLANES else []
        self.swept = self.scalar_swept + self.conical  # in blocks, which store no field
        self.points = [self.numbers[key] for key, each in sources.items() if each.is_point]
        in_blocks = set(self.swept)
        self.single = [key for key, each in sources.items() if not (each.is_point or key in in_blocks)]
        if case.has_defects:  # a plane wave's efficiencies are still those of the perfect grating
            self.single = [key for key in self.single if sources[key].has_orders]

    def with_defects(self, length: float) -> tuple[Physics, StripMesher]:
        """On a cell of this length."""
        if length not in self._with_defects:
            physics = self.physics.with_length(length)
            self._with_defects[length] = physics, StripMesher(physics.layout, self._mesher.name)
        return self._with_defects[length]

    def mesher(self, physics: Physics) -> Mesher:
        return self._mesher if physics is self.physics else Mesher(physics.geometry, self._mesher.name)

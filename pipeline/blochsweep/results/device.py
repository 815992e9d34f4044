"""A solved job with defects. It reads nothing until it is asked to, and a process keeps the last few."""

from dataclasses import dataclass, field
from functools import lru_cache

from blochcell.cell.exterior import Exterior
from blochcell.defects.device import Device
from blochcell.defects.gradients import sharpened
from blochcell.defects.stage import Background, Stage, Strip
from blochcell.elements.space import Space
from blochcell.geometry.defects import Layout
from blochcell.gradients import is_sharp
from blochcell.refinement.settings import Solver
from blochsweep.case.physics import Scene
from blochsweep.store.defects import DefectGroup
from blochsweep.store.meshes import cached_space
from blochsweep.store.records import DefectOutcome

KEPT = 4  # so that the wave outside the strips is solved once for a field, a far field and the shares


@dataclass(frozen=True)
class SolvedDevice:
    """Its `group` has the stage's folder for its fingerprint, so two are equal only if they hold the same."""

    group: DefectGroup
    scene: Scene = field(compare=False)
    layout: Layout = field(compare=False)
    solver: Solver = field(compare=False)
    outcome: DefectOutcome = field(compare=False)

    def spaces(self) -> list[Space]:
        """The background's, and then each strip's."""
        return [cached_space(self.group.mesh(name, self.outcome.length)) for name in self.outcome.meshes]

    def finest(self) -> tuple[Space, int, list[Exterior]]:
        """Of the background."""
        space = cached_space(self.group.mesh(self.outcome.meshes[0], self.outcome.length))
        return space, self.outcome.modes, self.scene.exteriors(space)


@lru_cache(KEPT)
def device_of(job: SolvedDevice, places: tuple[int, ...]) -> Device:
    """For some of its sources."""
    scene, outcome, (space, *spaces) = job.scene, job.outcome, job.spaces()
    runs, patches = [range(*each) for each in outcome.strips], job.group.patches(outcome, len(scene.sources))
    strips = [Strip(run, job.layout.strip(run), *each) for run, *each in zip(runs, spaces, patches, strict=True)]  # type: ignore[arg-type]
    stage = Stage(Background(scene.geometry, scene.equation, space, outcome.modes), strips, scene.sources)
    return Device(stage, job.group.read(outcome.stage), job.solver.tolerance).only(list(places))


@lru_cache(KEPT)
def sharp_device_of(job: SolvedDevice, places: tuple[int, ...]) -> tuple[Device, float]:
    """One whose E and H meet the tolerance, and their error as far as finer levels have shown it."""
    device, level = device_of(job, places), job.outcome.levels[-1]
    if level.h1 and is_sharp(max(level.h1[place] for place in places), device.inside, job.solver.tolerance):
        return device, 0.0
    return sharpened(device, job.layout, level.rung, job.solver)

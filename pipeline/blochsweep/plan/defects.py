"""One job for each wavelength of a case with defects, and for every so many of its sources."""

from dataclasses import dataclass

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.defects.modes import choose
from blochcell.defects.stage import DefectSchedule
from blochcell.refinement.lines import stepped
from blochcell.solution.modes import find_modes
from blochsweep.errors import CaseError
from blochsweep.plan.planner import Planner
from blochsweep.store.records import DefectRecord

MOST_SOURCES = 128  # in a job, which holds the field of each all over the strips

# Flat layers are solved on a cell of about so many waves of the top medium: two elements. The later ones are for when
# the first happens to fold a mode onto one that runs against it.
FLAT_CELLS = (1.8713, 1.7531, 1.6307)


@dataclass(frozen=True, eq=False)
class DefectJob:
    planner: Planner
    record: DefectRecord

    @property
    def wavelength(self) -> int:
        return self.planner.find(self.record.wavenumber)

    @property
    def lengths(self) -> list[float]:
        """Of the cells to try. Nearby wavelengths have the same, and so share their meshes."""
        case = self.planner.case
        if case.period is not None and not self.planner.physics.is_level:
            return [case.period]
        waves = np.array(case.wavelengths)[[0, self.wavelength]] / case.index_table[[0, self.wavelength], 0].real
        return [float(each * waves[0] * stepped(waves[1] / waves[0])) for each in FLAT_CELLS]

    def schedule(self, length: float | None = None) -> DefectSchedule:
        planner, record, length = self.planner, self.record, length or self.lengths[0]
        key = f"{length} {record.model_dump_json(exclude={'name', 'outcome'})}"
        if key not in planner.schedules:
            physics, mesher = planner.with_defects(length)
            numbers = [planner.numbers[each] for each in record.sources]
            scene = physics.defect_scene(self.wavelength, record.wavenumber, numbers)
            planner.schedules[key] = DefectSchedule(mesher, scene.equation, scene.sources, physics.solver)
        return planner.schedules[key]

    def check_modes(self) -> None:
        """Raise CaseError if a mode source names a mode that is not there."""
        schedule = self.schedule()
        if not any(source.mode for source in schedule.placed):
            return
        modes = find_modes(schedule.stage(schedule.first()).background.cell()).modes
        for key, source in zip(self.record.sources, schedule.placed, strict=True):
            try:
                if source.mode:
                    choose(modes, source.mode, schedule.equation.k0)
            except ProblemError as error:
                wavelength = self.planner.case.wavelengths[self.wavelength]
                raise CaseError(f"source[{self.planner.numbers[key]}]: at wavelength {wavelength:g}, {error}") from None


def new_jobs(planner: Planner, wavelength: int, keys: list[str], first: int) -> list[DefectJob]:
    """For some sources at one wavelength, numbered from `first`."""
    cohorts = [keys[i : i + MOST_SOURCES] for i in range(0, len(keys), MOST_SOURCES)]
    wavenumber = planner.case.wavenumbers[wavelength]
    return [
        DefectJob(planner, DefectRecord(name=f"defects{first + i}", wavenumber=wavenumber, sources=each))
        for i, each in enumerate(cohorts)
    ]


def defect_jobs(planner: Planner) -> list[DefectJob]:
    """The earlier ones as they stand, then new ones for the wavelengths and sources that they leave out."""
    jobs = [DefectJob(planner, record) for record in (planner.earlier.defects if planner.earlier else [])]
    taken = {(job.wavelength, key) for job in jobs for key in job.record.sources}
    for wavelength in range(len(planner.case.wavelengths)) if planner.case.has_defects else ():
        jobs += new_jobs(
            planner, wavelength, [key for key in planner.numbers if (wavelength, key) not in taken], len(jobs)
        )
    return jobs

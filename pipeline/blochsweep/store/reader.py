"""A stored level, of either format, as solutions for the numerics."""

from collections.abc import Callable, Sequence
from functools import partial

from blochcell.solution.solution import Solution
from blochsweep.case.physics import Scene
from blochsweep.store.family import FamilyGroup
from blochsweep.store.format1 import Format1Level
from blochsweep.store.level import LevelGroup
from blochsweep.store.meshes import cached_space
from blochsweep.store.reduction import StoredTransform


class StoredLevel:
    """Each level's own record says which format it is in, so a store that is half upgraded reads as well."""

    def __init__(self, group: LevelGroup, scene: Scene, families: Sequence[Sequence[int]]) -> None:
        self.scene, self.families = scene, families
        self.record = group.record()
        self._family: Callable[[int], FamilyGroup] = partial(group.family, record=self.record)
        if self.record.mesh is None:
            old = Format1Level(group, scene)
            self.space, self.patches, self._family = old.space, old.patches, old.family
        else:
            self.space = cached_space(group.mesh(self.record))
            self.patches = group.patches(self.record, len(scene.sources))
        self.exteriors = scene.exteriors(self.space)

    def solution(self, family: int, members: Sequence[int] | None = None) -> Solution:
        """Of a family, or of some of its `members`, given in increasing order."""
        transform = StoredTransform(self._family(family), members)
        places = [self.families[family][member] for member in transform.members]
        sources = [self.scene.sources[place] for place in places]
        patches = [self.patches[place] for place in places]
        return Solution(
            self.scene.geometry, self.scene.equation, self.space, self.exteriors, sources, patches, transform
        )

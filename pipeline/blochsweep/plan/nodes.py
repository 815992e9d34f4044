"""Choosing every job's first values of alpha, as tasks. It is most of planning, and needs no mesh."""

from typing import Any

from blochcell.mesh.mesher import Mesher
from blochcell.quadrature.nodes import NodeSet
from blochcell.refinement.problem import Families, Problem
from blochcell.refinement.settings import Solver
from blochsweep.case.physics import Scene, as_case_errors
from blochsweep.execution.executors import run_graph
from blochsweep.execution.graph import Graph
from blochsweep.plan.jobs import Job

JOBS_PER_TASK = 8  # each takes some ten milliseconds


def choose_first_nodes(jobs: list[Job], client: Any) -> None:
    """For those that the forecast has not seen. Raises CaseError."""
    waiting = [job for job in jobs if "first_sets" not in vars(job.problem)]
    batches = [waiting[i : i + JOBS_PER_TASK] for i in range(0, len(waiting), JOBS_PER_TASK)]
    graph, keys = Graph(), []
    for batch in batches:
        keys.append(
            graph.add("plan", _first_sets, [(job.scene, job.record.families, job.problem.solver) for job in batch]).key
        )
    chosen, _ = run_graph(client, graph, keys, counted=keys)
    for batch, key in zip(batches, keys, strict=True):
        for job, sets in zip(batch, chosen[key], strict=True):
            job.problem.first_sets = sets


def _first_sets(problems: list[tuple[Scene, Families, Solver]]) -> list[list[list[NodeSet]]]:
    with as_case_errors():
        return [
            Problem(Mesher(scene.geometry, "delaunay"), scene.equation, scene.sources, families, solver).first_sets
            for scene, families, solver in problems
        ]

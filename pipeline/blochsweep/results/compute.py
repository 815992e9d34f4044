"""Reductions over the store as Dask graphs: on the client that solved it while that is open, and else on threads."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from blochcell.basics.rounds import Call
from blochcell.solution.solution import Solution
from blochsweep.errors import ClusterError
from blochsweep.execution.executors import cluster_errors, run_graph
from blochsweep.execution.graph import Graph
from blochsweep.results.selection import Selection, Share, Tabulated
from blochsweep.results.stored import AnyJob, Members, StoredRun, members_of

FAMILIES_PER_TASK = 16  # they share the reading of the mesh, and the search for points in it
SCATTER_BYTES = 1e6  # an argument that is larger goes to the workers once, and not inside every task
LATER_GRAPHS = 1.0  # of a graph's tasks: how many the progress bar leaves room for

# From solutions on one mesh, and any arguments, to an array whose first axis runs over all of their sources.
Quantity = Callable[..., np.ndarray]


def run_all(run: StoredRun, name: str, calls: list[Call], shared: tuple = ()) -> list[Any]:
    """Each function's value for its own arguments followed by the `shared` ones."""
    run.check_unchanged()
    if (client := run.client) is not None:
        try:
            with cluster_errors(client):
                if client.nthreads():
                    return _run(client, name, calls, tuple(_scattered(client, value) for value in shared))
        except ClusterError:
            logging.getLogger("blochsweep").warning("The cluster has failed, so this is computed here instead.")
    return _run(None, name, calls, shared)


def _scattered(client: Any, value: Any) -> Any:
    return client.scatter([value], hash=False)[0] if getattr(value, "nbytes", 0) > SCATTER_BYTES else value


def _run(client: Any, name: str, calls: list[Call], shared: tuple) -> list[Any]:
    graph = Graph()
    keys = [graph.add(name, function, *arguments, *shared).key for function, arguments in calls]
    values, _ = run_graph(client, graph, keys, counted=keys, later=LATER_GRAPHS * len(keys))
    return [values[key] for key in keys]


def compute(
    selection: Selection,
    name: str,
    terms: Callable[[Any], Sequence[Quantity]],
    *shared: Any,
    swept: Tabulated | None = None,
    loads_itself: bool = False,
    placed: Sequence[tuple[Any, np.ndarray]] = (),
) -> np.ndarray:
    """(wavelength, source, ...): the sum of a job's `terms`, each in a task of its own for a few families at a time.

    The points of a sweep are read by `swept`, or without it are solved again. A term that `loads_itself` takes a
    job and some of its members in place of their solutions. What no job serves is given as `placed`.
    """
    shares: list[Share[Any]] = [*selection.shares, *(selection.swept_shares() if swept is None else ())]
    calls: list[Call] = []
    layout = []
    for share in shares:
        members, quantities = members_of(share.job, set(share.places)), terms(share.job)
        batches = [members[i : i + FAMILIES_PER_TASK] for i in range(0, len(members), FAMILIES_PER_TASK)]
        loaded = quantities if loads_itself else [partial(_evaluate, quantity) for quantity in quantities]
        calls += [(quantity, (share.job, batch)) for batch in batches for quantity in loaded]
        layout.append((share, members, len(batches), len(quantities)))

    values = iter(run_all(selection.run, name, calls, shared))
    by_share = []
    for share, members, batches_count, terms_count in layout:
        sums = [np.sum([next(values) for _ in range(terms_count)], axis=0) for _ in range(batches_count)]
        by_share.append((share, np.concatenate(sums)[_order(share, members)]))
    return selection.assemble(by_share, swept, placed)


def _evaluate(quantity: Quantity, job: AnyJob, batch: list[Members], *arguments: Any) -> np.ndarray:
    return quantity(job.solutions(batch), *arguments)


def _order(share: Share[Any], members: list[Members]) -> list[int]:
    """Where each of the share's sources comes when they are listed family by family."""
    listed = [share.job.families[family][member] for family, chosen in members for member in chosen]
    position = {place: number for number, place in enumerate(listed)}
    return [position[place] for place in share.places]


def for_each(function: Callable[..., np.ndarray], solutions: list[Solution], *arguments: Any) -> np.ndarray:
    """With `functools.partial`, it makes a Quantity of a function of one solution."""
    return np.concatenate([function(solution, *arguments) for solution in solutions])

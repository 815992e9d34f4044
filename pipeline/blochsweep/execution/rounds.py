"""Running the numerics' generators side by side, with one Dask graph for each round."""

from collections.abc import Sequence
from typing import Any

from blochcell.basics.rounds import Call, Rounds, T, run, side_by_side
from blochsweep.execution.executors import run_graph
from blochsweep.execution.graph import Graph

UNFORESEEN = 0.5  # of a round's calls: how many the progress bar leaves room for, beyond the forecast


def run_in_rounds(runs: Sequence[Rounds[T]], client: Any, forecast: float) -> list[T]:
    """What each of the `runs` returns. About so many tasks are `forecast`."""

    def make(calls: list[Call]) -> list[Any]:
        nonlocal forecast
        graph, forecast = Graph(), max(0, forecast - len(calls))
        keys = [graph.add(function.__name__, function, *arguments).key for function, arguments in calls]
        values, _ = run_graph(client, graph, keys, counted=keys, later=forecast + UNFORESEEN * len(calls))
        return [values[key] for key in keys]

    return run(side_by_side(runs), make)

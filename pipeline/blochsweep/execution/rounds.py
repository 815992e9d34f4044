"""Running generators side by side. Each yields the calls that it needs next, and is sent their values."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

T = TypeVar("T")
Call = tuple[Callable[..., Any], tuple]

UNFORESEEN = 0.5  # of a round's calls: how many the progress bar leaves room for, beyond the forecast


def run_in_rounds(
    runs: Sequence[Generator[list[Call], list[Any], T]],
    make: Callable[[list[Call], float], list[Any]],
    forecast: float = 0,
) -> list[T]:
    """What each of the `runs` returns. `make` takes a round's calls, and about how many will follow it."""
    outcomes: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(runs)))
    while replies:
        asked = {}
        for number, reply in replies.items():
            try:
                asked[number] = runs[number].send(reply)
            except StopIteration as end:
                outcomes[number] = end.value
        calls = [call for each in asked.values() for call in each]
        forecast -= len(calls)
        values = iter(make(calls, max(forecast, 0) + UNFORESEEN * len(calls)) if calls else [])
        replies = {number: [next(values) for _ in each] for number, each in asked.items()}
    return [outcomes[number] for number in range(len(runs))]

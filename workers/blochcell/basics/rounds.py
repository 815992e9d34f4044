"""Work as generators that yield the calls which they need next, and are sent their values."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

T = TypeVar("T")
Call = tuple[Callable[..., Any], tuple]
Rounds = Generator[list[Call], list[Any], T]


def side_by_side(runs: Sequence[Rounds[T]]) -> Rounds[list[T]]:
    """Each round holds the calls of all that are still running."""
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
        values = iter((yield calls) if calls else [])
        replies = {number: [next(values) for _ in each] for number, each in asked.items()}
    return [outcomes[number] for number in range(len(runs))]


def one_by_one(calls: list[Call]) -> list[Any]:
    return [function(*arguments) for function, arguments in calls]


def run(rounds: Rounds[T], make: Callable[[list[Call]], list[Any]] = one_by_one) -> T:
    try:
        calls = next(rounds)
        while True:
            calls = rounds.send(make(calls))
    except StopIteration as end:
        return end.value

"""One progress bar for a whole run. It is drawn on a terminal and in a notebook, and is silent in a pipe or a log.

How much work there is comes out only as refinement goes on. So each stage owns a fixed stretch of the bar, and each
lot of tasks takes a share of what is left of its stage. The bar then never runs backwards.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# Where each stage ends, in percent: about their shares of a typical sweep's time.
STAGES = {"starting": 2, "planning": 10, "checking the store": 15, "cell solves": 90, "report": 100}
REDRAW_SECONDS = 0.5  # the clock keeps running while a long task does


class Progress:
    def __init__(self, bar: Any = None) -> None:
        self._bar = bar
        self._position = self._end = self._step = 0.0

    @property
    def shown(self) -> bool:
        return self._bar is not None

    def stage(self, name: str) -> None:
        """Go on to one of STAGES. Naming an earlier one again changes only the label."""
        ends = [0, *STAGES.values()]
        number = list(STAGES).index(name)
        self._position = max(self._position, ends[number])
        self._end, self._step = max(self._position, ends[number + 1]), 0.0
        if self._bar is not None:
            self._bar.n = self._position
            self._bar.set_description_str(name)

    def expect(self, tasks: int, later: float = 0) -> None:
        """So many tasks start now, and about so many more may follow in this stage."""
        self._step = (self._end - self._position) / max(1, tasks + later)

    def advance(self, tasks: int = 1) -> None:
        self._position = min(self._end, self._position + tasks * self._step)
        if self._bar is not None:
            self._bar.n = self._position

    @contextmanager
    def cleared(self) -> Iterator[None]:
        """Take the bar off the screen while something is printed."""
        if self._bar is None:
            yield
            return
        with self._bar.external_write_mode():
            yield


_CURRENT: ContextVar[Progress | None] = ContextVar("progress", default=None)


def current_progress() -> Progress:
    """That of the run under way, or one that shows nothing."""
    return _CURRENT.get() or Progress()


@contextmanager
def progress_bar(stage: str) -> Iterator[Progress]:
    """The bar of the run under way, or else a new one."""
    if _CURRENT.get() is not None or not _is_watched():
        progress = current_progress()
        progress.stage(stage)
        yield progress
        return
    from tqdm import tqdm

    layout = "{desc:<18} {percentage:3.0f}%|{bar:40}| {elapsed}"
    with tqdm(total=100, desc=stage, bar_format=layout, leave=False) as bar:
        progress, done = Progress(bar), threading.Event()
        progress.stage(stage)
        clock = threading.Thread(target=_redraw, args=(bar, done), daemon=True)
        token = _CURRENT.set(progress)
        clock.start()
        try:
            yield progress
        finally:
            _CURRENT.reset(token)
            done.set()
            clock.join(REDRAW_SECONDS)


def _redraw(bar: Any, done: threading.Event) -> None:
    while not done.wait(REDRAW_SECONDS):
        bar.refresh()


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())

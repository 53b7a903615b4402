"""Progress of work that knows how far it has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .output import note

_SECONDS_BETWEEN_LINES = 2.0


@contextmanager
def counting(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `progress(done, total)`: a bar on a terminal, else a line every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(title, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    shown = time.monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal shown
        if done < total and time.monotonic() - shown >= _SECONDS_BETWEEN_LINES:
            shown = time.monotonic()
            note(f"{title}: {100 * done // total} %")

    yield progress

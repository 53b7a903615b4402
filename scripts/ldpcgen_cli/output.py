"""Results go to standard output, progress to standard error."""

import json
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

from ldpcgen.errors import CheckFailed


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False, default=str))


@contextmanager
def failure_as_json(wanted: bool) -> Iterator[None]:
    """With `--json`, a failed check prints an object too."""
    try:
        yield
    except CheckFailed as error:
        if wanted:
            print_json({"failure": str(error)})
        raise


def print_summary(rows: Mapping[str, object]) -> None:
    """Print labels and values in two columns."""
    width = max(map(len, rows))
    for label, value in rows.items():
        print(f"{label:<{width}}  {value}")


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def step(title: str) -> Iterator[None]:
    """Announce a long step, spin on a terminal while it runs, and say how long it took."""
    from rich.console import Console

    note(f"{title} ...")
    start = time.monotonic()
    with Console(stderr=True).status("") if sys.stderr.isatty() else nullcontext():
        yield
    note(f"  done in {time.monotonic() - start:.0f} s")

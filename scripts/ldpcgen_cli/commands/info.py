from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import ldpcgen

from ..options import CodeName, CodeOptions, Json, with_groups
from ..output import note, print_json, print_summary

if TYPE_CHECKING:
    from ldpcgen import Code

_LONGEST = 70
_QUICK_WALKS = 1e9


@with_groups
def info(
    name: CodeName,
    reading: CodeOptions,
    cycles: Annotated[
        bool | None,
        Option("--cycles/--no-cycles", help="Count the shortest cycles.  [default: if quick]"),
    ] = None,
    json: Json = False,
) -> None:
    """Show a code's sizes, degrees, girth and information positions."""
    facts = _facts(ldpcgen.load(name, **reading.keywords()), cycles)
    if json:
        print_json(facts)
    else:
        print_summary({key.replace("_", " "): _show(value) for key, value in facts.items()})


def _facts(code: "Code", cycles: bool | None) -> dict[str, Any]:
    from ldpcgen.analysis.cycles import girth, short_cycles
    from ldpcgen.codes.positions import format_positions

    shortest = girth(code.H)
    if cycles is None and not (cycles := _walks(code.H, (shortest or 0) // 2 + 1) < _QUICK_WALKS):
        note("counting this graph's short cycles is slow: pass --cycles to have them")
    return {
        "name": code.name,
        "n": code.n,
        "k": code.k,
        "checks": code.checks,
        "rank": code.n - len(code.shortened) - code.k,
        "edges": code.edges,
        "transmitted": code.transmitted,
        "rate": code.rate,
        "circulant_size": code.circulant_size,
        "girth": shortest,
        **({"cycles": short_cycles(code.H)} if cycles else {}),
        "bit_degrees": _histogram(code.H.tocsc().indptr),
        "check_degrees": _histogram(code.H.indptr),
        "info_positions": format_positions(code.info_positions),
        "punctured": format_positions(code.punctured),
        "shortened": format_positions(code.shortened),
        "digest": code.digest,
    }


def _walks(H: Any, steps: int) -> float:
    """How many walks of this length leave the checks: a bound on the work of counting cycles."""
    import numpy as np

    counts = np.ones(H.shape[0])
    for step in range(min(steps, 30)):
        counts = H @ counts if step % 2 else H.T @ counts
    return float(counts.sum())


def _histogram(starts: Any) -> dict[int, int]:
    import numpy as np

    degrees, counts = np.unique(np.diff(starts), return_counts=True)
    return dict(zip(degrees.tolist(), counts.tolist(), strict=True))


def _show(value: object) -> str:
    if isinstance(value, dict):
        value = ", ".join(f"{count} of {size}" for size, count in value.items())
    elif isinstance(value, float):
        value = f"{value:.4f}"
    elif isinstance(value, str) and len(value) > _LONGEST and "," in value:
        value = value[:_LONGEST].rpartition(",")[0] + ",... (--json has all)"
    return "none" if value in (None, "") else str(value)

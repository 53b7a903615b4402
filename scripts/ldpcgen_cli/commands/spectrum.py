"""`ldpcgen spectrum`"""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import ldpcgen
from ldpcgen.errors import InputError

from ..counting import counting
from ..options import CodeName, CodeOptions, Json, with_groups
from ..output import print_json, print_summary
from ..sweeps import ebn0_values
from ..targets import open_target

if TYPE_CHECKING:
    from ldpcgen import Code


@with_groups
def spectrum(
    code: CodeName,
    *,
    ebn0: Annotated[
        str | None, Option(help="Give the union bound at these dB: 2.0,2.4 or 2:3:0.2.")
    ] = None,
    cycles: Annotated[
        bool, Option("--cycles", help="Count the shortest cycles in place of the weights.")
    ] = False,
    reading: CodeOptions,
    as_json: Json = False,
) -> None:
    """Count codewords by weight, or short cycles by length.

    Up to k of about 32 every weight is counted. A larger product code gets its distance and the
    exact number of words there. Also gives the Shannon limit for BPSK at the code's rate.
    """
    from ldpcgen.analysis.bounds import shannon_limit

    if cycles and ebn0 is not None:
        raise InputError("the union bound comes from the weights: drop --cycles or --ebn0")
    decibels = [] if ebn0 is None else ebn0_values(ebn0)
    target = open_target(code, reading)
    loaded = target if isinstance(target, ldpcgen.Code) else target.code
    facts = {"name": loaded.name, "n": loaded.n, "k": loaded.k}
    facts["shannon_limit_db"] = shannon_limit(loaded.rate) if 0 < loaded.rate < 1 else None
    facts |= _cycles(loaded) if cycles else _weights(loaded, decibels)
    if as_json:
        print_json(facts)
    else:
        _print(facts)


def _cycles(code: "Code") -> dict[str, Any]:
    from ldpcgen.analysis.cycles import short_cycles

    with counting("counting cycles") as progress:
        counts = short_cycles(code.H, progress)
    return {"girth": min(counts, default=None), "cycles": counts}


def _weights(code: "Code", decibels: list[float]) -> dict[str, Any]:
    from ldpcgen.analysis.bounds import union_bound
    from ldpcgen.analysis.distance import lightest_words
    from ldpcgen.analysis.spectrum import weight_spectrum
    from ldpcgen.codes.product import ProductCode

    try:
        with counting("counting words") as progress:
            found = weight_spectrum(code, progress)
    except InputError as error:
        raise InputError(f"{error}; --cycles works on any code") from None
    facts: dict[str, Any] = {
        "weights": found.counts,
        "complete": found.known_to == code.transmitted,
        "distance": found.distance,
        "distance_at_least": found.distance_bound if code.k else None,
    }
    if isinstance(code, ProductCode):
        for side, part in {"row": code.row, "column": code.column}.items():
            words, distance = lightest_words(part).shape
            facts[side] = {"n": part.n, "k": part.k, "distance": distance, "multiplicity": words}
    if decibels:
        facts["union_bound"] = [
            {"ebn0_db": db, "fer": fer, "ber": ber}
            for db, fer, ber in zip(decibels, *union_bound(code, decibels, found), strict=True)
        ]
    return facts


def _print(facts: dict[str, Any]) -> None:
    rows = {"code": f"{facts['name']} ({facts['n']}, {facts['k']})"}
    if facts["shannon_limit_db"] is not None:
        rows["Shannon limit"] = f"{facts['shannon_limit_db']:.3f} dB (BPSK)"
    for side in ("row", "column"):
        if side in facts:
            template = "({n}, {k}), distance {distance}, multiplicity {multiplicity}"
            rows[f"{side} component"] = template.format(**facts[side])
    if "cycles" in facts:
        rows["girth"] = facts["girth"] or "no cycles"
        print_summary(rows | {f"{length}-cycles": n for length, n in facts["cycles"].items()})
        return
    if facts["distance_at_least"] is not None:
        rows["distance"] = f"{facts['distance_at_least']}{' or more' * (facts['distance'] is None)}"
    print_summary(rows)
    print(f"\n{'weight':>6}  {'words':>12}")
    for weight, count in facts["weights"].items():
        print(f"{weight:>6}  {count:>12}")
    if not facts["complete"]:
        print("Heavier words are not counted.")
    if "union_bound" in facts:
        print(f"\nunion bound{'' if facts['complete'] else ', first term'}")
        print(f"{'Eb/N0':>6}  {'FER':>9}  {'BER':>9}")
        for point in facts["union_bound"]:
            print("{ebn0_db:>6g}  {fer:9.2e}  {ber:9.2e}".format(**point))

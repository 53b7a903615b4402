from collections.abc import Iterable
from textwrap import fill
from typing import Annotated

from typer import Argument

from ldpcgen.errors import InputError

from ..options import Json
from ..output import print_json, print_summary


def codes(
    match: Annotated[
        str | None, Argument(metavar="[TEXT]", help="List every name that holds this text.")
    ] = None,
    json: Json = False,
) -> None:
    """List the catalogue of codes."""
    from ldpcgen.catalogue import names as standards
    from ldpcgen.catalogue.lookup import names

    found = {name: text for name, text in names().items() if (match or "").lower() in name}
    if not found:
        raise InputError(f"no catalogue name holds {match!r}: `ldpcgen codes` lists them")
    if json:
        print_json({"codes": [{"name": name, "description": text} for name, text in found.items()]})
    elif match:
        print_summary(found)
    else:  # of the two large families, only the longest codes
        large, longest = ("wimax-", "nr-"), ("wimax-2304-", "nr-bg1-z384", "nr-bg2-z384")
        hidden = {
            name
            for name in standards.STANDARD_NAMES
            if name.startswith(large) and not name.startswith(longest)
        }
        print_summary({name: text for name, text in found.items() if name not in hidden})
        _paragraph("WiMAX has each rate at the lengths", standards.WIMAX_LENGTHS)
        _paragraph("5G NR has both base graphs at Z =", standards.NR_SIZES)
        print("To drop 5G parity columns, give a rate (nr-bg1-z384-r23) or a count (-p13).")
        _paragraph("One core can hold a whole family:", standards.FAMILIES)


def _paragraph(opening: str, values: Iterable[object]) -> None:
    print("\n" + fill(f"{opening} {', '.join(map(str, values))}.", 80))

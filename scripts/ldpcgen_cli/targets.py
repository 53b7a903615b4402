"""Turning the CODE argument into a code or a design."""

from typing import TYPE_CHECKING

import ldpcgen

from .options import CodeOptions

if TYPE_CHECKING:
    from ldpcgen import Code, Design


def open_target(name: str, reading: CodeOptions) -> "Code | Design":
    """A folder that `generate` wrote brings its arithmetic and schedule; all else is a code."""
    from ldpcgen.hardware.sets import is_family
    from ldpcgen_flow.sources import open_source

    target = ldpcgen.load(name) if is_family(name) else open_source(name, **reading.keywords())
    assert not isinstance(target, list)  # `load` has refused a family
    if isinstance(target, ldpcgen.Design) and target.choices:
        raise ldpcgen.InputError(
            f"{name} holds {len(target.codes)} codes: name one, as in {name}:{target.code.name}"
        )
    return target


def open_code(name: str, reading: CodeOptions) -> "tuple[Code, str | None]":
    """The code alone, and a design's outer code. With `reading`, a design is only a code file."""
    if keywords := reading.keywords():
        return ldpcgen.load(name, **keywords), None
    target = open_target(name, reading)
    return (target, None) if isinstance(target, ldpcgen.Code) else (target.code, target.outer)

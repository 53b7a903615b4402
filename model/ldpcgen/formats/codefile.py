"""The JSON code file, which holds any code whole. `design.json` embeds the same object."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codes.addresses import address_matrix, address_table
from ..codes.circulant import blocks_of, check_circulant_size, expand_blocks
from ..codes.code import Code, with_info_positions, withholding
from ..codes.limits import check_size
from ..codes.positions import format_positions
from ..codes.product import Component, ProductCode
from ..errors import InputError
from ..storage import check_version
from .text import blaming

FORMAT = "ldpcgen-code"
# Version 2 adds "info_positions", "extra_checks" and the kind "addresses". A code that needs none
# of them is written as version 1.
VERSION = 2


def code_to_dict(code: Code, compact: bool = False) -> dict[str, Any]:
    """Plain data, from which `code_from_dict` builds an equal code.

    With `compact`, a code in DVB-S2's form is written as its table of addresses.
    """
    added: dict[str, Any] = {}
    if code.chosen_positions is not None:
        added["info_positions"] = format_positions(code.chosen_positions)
    if code.extra_checks:
        added["extra_checks"] = [format_positions(bits) for bits in code.extra_checks]
    data: dict[str, Any] = {"format": FORMAT, "version": 2 if added else 1, "name": code.name}
    if isinstance(code, ProductCode):
        data |= {"kind": "product", "row": _describe(code.row), "column": _describe(code.column)}
        if code.shifts is None:
            data["permutations"] = code.permutations.tolist()
        else:
            data["shifts"] = code.shifts.tolist()
    elif z := code.circulant_size:
        data |= {"kind": "quasi-cyclic", "n": code.n, "checks": code.checks, "z": z}
        data["blocks"] = blocks_of(code.H, z).tolist()
    elif compact and (table := address_table(code.H)):
        data |= {"version": 2, "kind": "addresses", "n": code.n, "table": table}
    else:
        bits = code.H.indices.tolist()
        data |= {"kind": "sparse", "n": code.n}
        data["rows"] = [bits[start:stop] for start, stop in pairwise(code.H.indptr)]
    data["punctured"] = format_positions(code.punctured)
    data["shortened"] = format_positions(code.shortened)
    return data | added


def code_from_dict(data: Any, source: object) -> Code:
    """The code that `data` describes. `source` names it in errors."""
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f'{source} is not a code file: it lacks "format": "{FORMAT}"')
    version = check_version(data.get("version"), VERSION, source)
    with blaming(source):
        kind = _field(data, "kind", str)
        if kind not in _BUILDERS:
            raise InputError(f'"kind" is {kind!r}, not one of {", ".join(_BUILDERS)}')
        code = _BUILDERS[kind](data, _field(data, "name", str))
        if version > 1 and "extra_checks" in data:
            code = _with_extra_checks(code, _field(data, "extra_checks", list))
        code = withholding(code, _field(data, "punctured", str), _field(data, "shortened", str))
        if version > 1 and "info_positions" in data:
            code = with_info_positions(code, _field(data, "info_positions", str))
        return code


def _with_extra_checks(code: Code, checks: list[Any]) -> Code:
    if not all(isinstance(bits, str) for bits in checks):
        raise InputError('each of "extra_checks" must be positions, as text such as "0:54,100"')
    check_size(code.checks + len(checks), code.n, code.edges + len(checks) * code.n)
    return Code(code.H, name=code.name, z=code.circulant_size, extra_checks=checks)


def _describe(component: Component) -> dict[str, Any]:
    shuffle = {} if component.shuffle is None else {"shuffle": list(component.shuffle)}
    return {"k": component.k, "r": list(component.r), **shuffle}


def _product(data: dict[str, Any], name: str) -> Code:
    row, column = (
        Component(_field(part, "k", int), _field(part, "r", list), part.get("shuffle"))
        for part in (_field(data, "row", dict), _field(data, "column", dict))
    )
    if "shifts" not in data:
        return ProductCode(row, column, _field(data, "permutations", list), name=name)
    shifts = _below(row.n, data["shifts"], '"shifts"')
    if len(shifts) != column.n or "permutations" in data:
        raise InputError(f'the interleaver must be either {column.n} "shifts" or "permutations"')
    return ProductCode(row, column, (shifts[:, None] + np.arange(row.n)) % row.n, name=name)


def _quasi_cyclic(data: dict[str, Any], name: str) -> Code:
    checks, n = _field(data, "checks", int), _field(data, "n", int)
    z = check_circulant_size(_field(data, "z", int))
    check_size(checks, n)
    if checks % z or n % z:
        raise InputError(f'"z" is {z}, which does not divide "checks" and "n"')
    blocks = _field(data, "blocks", list)
    if not all(isinstance(block, list) and len(block) == 3 for block in blocks):
        raise InputError('each of "blocks" must be [block row, block column, shift]')
    for i, (limit, what) in enumerate([(checks // z, "rows"), (n // z, "columns"), (z, "shifts")]):
        _below(limit, [block[i] for block in blocks], f'the {what} of "blocks"')
    return Code(expand_blocks(blocks, (checks // z, n // z), z), name=name, z=z)


def _sparse(data: dict[str, Any], name: str) -> Code:
    n, rows = _field(data, "n", int), _field(data, "rows", list)
    check_size(len(rows), n)
    bits = [_below(n, row, f"row {i}") for i, row in enumerate(rows)]
    checks = np.repeat(np.arange(len(rows)), [len(row) for row in bits])
    ones = np.column_stack([checks, np.concatenate(bits), np.zeros_like(checks)])
    return Code(expand_blocks(ones, (len(rows), n), 1), name=name)


def _addresses(data: dict[str, Any], name: str) -> Code:
    table = _field(data, "table", list)
    if not all(isinstance(line, list) for line in table):
        raise InputError('each row of "table" must be a list of addresses')
    return Code(address_matrix(table, _field(data, "n", int)), name=name)


_BUILDERS = {
    "product": _product,
    "quasi-cyclic": _quasi_cyclic,
    "sparse": _sparse,
    "addresses": _addresses,
}
_TYPES = {int: "a whole number", str: "text", list: "a list", dict: "an object"}


def _field(data: dict[str, Any], key: str, kind: type) -> Any:
    if type(data.get(key)) is not kind:
        raise InputError(f'"{key}" is missing, or is not {_TYPES[kind]}')
    return data[key]


def _below(limit: int, values: Any, what: str) -> NDArray[np.int64]:
    if not isinstance(values, list) or not all(type(v) is int and 0 <= v < limit for v in values):
        raise InputError(f"{what} must list whole numbers from 0 to {limit - 1}")
    return np.array(values, dtype=np.int64)

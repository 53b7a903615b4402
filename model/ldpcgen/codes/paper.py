"""The codes of "Interleaved Product LDPC Codes"."""

import json
from pathlib import Path

import numpy as np

from .code import Code
from .product import Component, ProductCode

_COMPONENTS = {144: (5, (3, 4)), 10000: (81, (9, 10)), 38416: (169, (13, 14))}
_FAMILIES = {
    "pc": "product code",
    "ipc-cp": "product code, circulant interleaver",
    "ipc-rp": "product code, general interleaver",
    "ipc-scp": "product code, scrambled circulant interleaver",
}
NAMES = {f"{family}-{n}": text for family, text in _FAMILIES.items() for n in _COMPONENTS}


def load(name: str) -> Code:
    k, r = _COMPONENTS[int(name.rpartition("-")[2])]
    stored = json.loads((Path(__file__).parent / "designs" / f"{name}.json").read_text())
    column = Component(k, r)
    if "shifts" in stored:
        permutations = (np.array(stored["shifts"])[:, None] + np.arange(column.n)) % column.n
    else:
        permutations = stored["permutations"]
    return ProductCode(Component(k, r, stored["shuffle"]), column, permutations, name=name)

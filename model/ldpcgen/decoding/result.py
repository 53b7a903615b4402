"""What a decoder returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """Every array has one row, or one value, per frame. LLRs with no frame axis give none."""

    bits: NDArray[np.uint8]
    """The k information bits."""
    posteriors: NDArray[Any]
    """Of all n bits: in steps as int8 (int16 if wider than 8 bits), or as float32 LLRs."""
    converged: NDArray[np.bool_]
    """True only if `codeword` satisfies every check."""
    iterations: NDArray[np.int32]
    """How many ran."""

    @cached_property
    def codeword(self) -> NDArray[np.uint8]:
        """The decisions on all n bits. They need not be a codeword unless `converged`."""
        return (self.posteriors < 0).view(np.uint8)

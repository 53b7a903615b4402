"""Checking a user's LLRs, and turning them into the decoder's numbers."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, LdpcWarning
from .arithmetic import Arithmetic

FLOAT_LIMIT = 65536.0
"""Floating-point decoders saturate channel LLRs here, so that no sum overflows."""

_CHUNK = 1 << 14  # LLRs to quantise at once, so that the temporaries stay in the cache
_BITS = "a 0 is a positive LLR and a 1 a negative one, such as 4.0 - 8.0 * bits"


def as_llrs(values: ArrayLike) -> NDArray[Any]:
    """An array of floats or signed integers, with no NaN."""
    try:
        llrs = np.asarray(values)
    except ValueError:
        raise InputError("the LLRs' rows differ in length: pass one row per frame") from None
    if llrs.dtype.kind not in "fiub":
        raise InputError(f"LLRs must be real numbers, not {llrs.dtype}: pass floats or int8")
    if llrs.dtype.kind in "ub":
        if llrs.max(initial=0) > 1:
            raise InputError(
                f"{llrs.dtype} cannot hold negative LLRs: pass floats or int8 ({_BITS})"
            )
        llrs = llrs.astype(np.int8)
    if llrs.dtype.kind == "f" and np.isnan(llrs.min(initial=0)):
        *frame, position = np.argwhere(np.isnan(np.atleast_1d(llrs)))[0]
        where = f"LLR {position}" + (f" of frame {frame[0]}" if frame else "")
        raise InputError(f"{where} is NaN: use 0 for a bit that is unknown")
    return llrs


def warn_of_bits(llrs: NDArray[Any]) -> None:
    """Zeros and ones alone would always decode to the all-zero word."""
    if llrs[:1].min(initial=0) < 0:  # settles nearly every call without reading further
        return
    if llrs.max(initial=0) == 1 and ((llrs == 0) | (llrs == 1)).all():
        message = f"every LLR is 0 or 1, so these look like bits: {_BITS}"
        warnings.warn(message, LdpcWarning, stacklevel=3)


def quantize(llrs: NDArray[Any], arithmetic: Arithmetic | None) -> NDArray[Any]:
    """A new array: int8 in steps, or float32 if there is no fixed-point arithmetic.

    Floats round to the nearest step, ties to even. Integers are in steps already.
    """
    if llrs.dtype.kind == "f" and llrs.itemsize < 4:
        llrs = llrs.astype(np.float32)
    if arithmetic is None:
        return np.clip(llrs, -FLOAT_LIMIT, FLOAT_LIMIT).astype(np.float32, order="C", copy=False)
    limit, step = arithmetic.channel_max, arithmetic.step
    steps = np.empty(llrs.shape, dtype=np.int8)
    given, out = llrs.reshape(-1), steps.reshape(-1)
    for first in range(0, len(given), _CHUNK):
        part = given[first : first + _CHUNK]
        if llrs.dtype.kind == "f":
            part = np.rint(np.clip(part, -limit * step, limit * step) / step)
        else:
            part = np.clip(part, part.dtype.type(-limit), part.dtype.type(limit))
        out[first : first + _CHUNK] = part
    return steps

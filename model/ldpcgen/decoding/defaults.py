"""Choosing the arithmetic for a code, and warning of unsafe choices."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..codes.code import Code
from ..errors import InputError, LdpcWarning
from .arithmetic import Arithmetic, FloatRule, known_rule

# The rule that each setting belongs to.
_OWNERS = {"offset": "offset-min-sum", "scale": "normalized-min-sum"}


def choose_arithmetic(
    code: Code,
    *,
    rule: str | None = None,
    bits: Sequence[int] | None = None,
    offset: float | None = None,
    scale: float | None = None,
    step: float | None = None,
    freeze: bool | None = None,
) -> Arithmetic:
    """Complete the given settings with ones that suit `code`, and warn if they are unsafe."""
    given = rule_settings(rule, offset, scale) | width_settings(bits)
    given |= {k: v for k, v in {"step": step, "freeze": freeze}.items() if v is not None}
    heaviest = np.bincount(code.H.indices, minlength=1).max()
    arithmetic = replace(Arithmetic(freeze=bool(heaviest > 4)), **given)
    if arithmetic.message_bits <= arithmetic.channel_bits:
        warnings.warn("messages are no wider than the channel LLRs", LdpcWarning, stacklevel=2)
    return arithmetic


def choose_float_rule(rule: str | None, offset: float | None, scale: float | None) -> FloatRule:
    """SPA, unless the settings ask for another rule."""
    return FloatRule(**rule_settings(rule, offset, scale))


def rule_settings(rule: str | None, offset: float | None, scale: float | None) -> dict:
    """The settings that were given. An offset or a scale implies its rule."""
    given: dict = {k: v for k, v in {"offset": offset, "scale": scale}.items() if v is not None}
    if len(given) > 1:
        raise InputError("offset and scale belong to different rules: give only one of them")
    for setting in given:
        rule = _OWNERS[setting] if rule is None else known_rule(rule)
        if rule != _OWNERS[setting]:
            raise InputError(
                f"{setting} belongs to {_OWNERS[setting]}, not to {rule}: "
                "leave it out or change the rule"
            )
    return given if rule is None else given | {"rule": known_rule(rule)}


def width_settings(bits: Sequence[int] | None) -> dict:
    """The three widths under their field names."""
    if bits is None:
        return {}
    if not isinstance(bits, list | tuple | np.ndarray) or np.shape(bits) != (3,):
        raise InputError(
            "bits takes three widths, of channel LLRs, messages and posteriors, "
            f"such as 5,6,8, not {bits!r}"
        )
    return dict(zip(("channel_bits", "message_bits", "posterior_bits"), bits, strict=True))

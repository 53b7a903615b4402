"""The slow, obvious decoder that defines the fixed-point arithmetic.

The fast kernels and the gateware are both tested against it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arithmetic import Arithmetic
from .graph import Graph


class Outcome(NamedTuple):
    posteriors: NDArray[np.int64]
    converged: NDArray[np.bool_]
    iterations: NDArray[np.int64]


def check_messages(inputs: NDArray[np.int64], arithmetic: Arithmetic) -> NDArray[np.int64]:
    """One check's messages to its bits, from their inputs. Both are (frames, degree)."""
    magnitudes = np.minimum(np.abs(inputs), arithmetic.message_max)
    least = magnitudes[:, 0]
    rest = np.full_like(least, arithmetic.message_max)  # what all edges but the least say
    combine = arithmetic.boxplus if arithmetic.rule == "spa" else np.minimum
    for magnitude in magnitudes.T[1:]:
        rest = combine(rest, np.maximum(least, magnitude))
        least = np.minimum(least, magnitude)
    if arithmetic.rule == "spa":  # approximate min*: all other edges share one magnitude
        to_least, to_others = rest, arithmetic.boxplus(rest, least)
    else:
        to_least, to_others = arithmetic.correction[rest], arithmetic.correction[least]
    sizes = np.where(magnitudes == least[:, None], to_least[:, None], to_others[:, None])
    negative = inputs < 0
    return np.where(negative ^ np.logical_xor.reduce(negative, axis=1)[:, None], -sizes, sizes)


def decode_layered(
    graph: Graph, arithmetic: Arithmetic, start: ArrayLike, limits: ArrayLike, early_stop: bool
) -> Outcome:
    """Decode from the posteriors `start`, (frames, n), for at most `limits` iterations.

    An iteration is clean if every check holds just after its update, and no bit changes sign
    after its first visit. Every check then still holds at the end, so the word is a codeword.
    `converged` says that a frame's last iteration was clean.
    """
    posteriors = np.array(start, dtype=np.int64)
    frames = len(posteriors)
    low, high = -arithmetic.posterior_max - 1, arithmetic.posterior_max
    messages = np.zeros((frames, len(graph.bits)), dtype=np.int64)
    converged = np.zeros(frames, dtype=bool)
    iterations = np.zeros(frames, dtype=np.int64)

    while (live := (iterations < np.asarray(limits)) & ~(converged & early_stop)).any():
        p, r = posteriors[live], messages[live]
        clean = np.ones(len(p), dtype=bool)
        for begin, end in pairwise(graph.starts):
            edges = slice(begin, end)
            old = p[:, graph.bits[edges]]
            inputs = np.clip(old - r[:, edges], low, high)
            r[:, edges] = check_messages(inputs, arithmetic)
            new = np.clip(inputs + r[:, edges], low, high)
            if arithmetic.freeze:
                new = np.where((old == low) | (old == high), old, new)
            p[:, graph.bits[edges]] = new
            clean &= ~np.logical_xor.reduce(new < 0, axis=1)
            clean &= ~(((new < 0) != (old < 0)) & ~graph.first_visits[edges]).any(axis=1)
        posteriors[live], messages[live], converged[live] = p, r, clean
        iterations[live] += 1
    return Outcome(posteriors, converged, iterations)


def decode_flooding(
    graph: Graph, arithmetic: Arithmetic, start: ArrayLike, limits: ArrayLike, early_stop: bool
) -> Outcome:
    """As `decode_layered`, but all checks read the posteriors of the iteration before.

    Each bit's sum is exact and saturates once. `converged` says that every check holds.
    """
    channel = np.array(start, dtype=np.int64)
    posteriors, frames = channel.copy(), len(channel)
    low, high = -arithmetic.posterior_max - 1, arithmetic.posterior_max
    messages = np.zeros((frames, len(graph.bits)), dtype=np.int64)
    converged = np.zeros(frames, dtype=bool)
    iterations = np.zeros(frames, dtype=np.int64)
    checks = [slice(begin, end) for begin, end in pairwise(graph.starts)]

    while (live := (iterations < np.asarray(limits)) & ~(converged & early_stop)).any():
        old, r, sums = posteriors[live], messages[live], channel[live]
        for edges in checks:
            inputs = np.clip(old[:, graph.bits[edges]] - r[:, edges], low, high)
            r[:, edges] = check_messages(inputs, arithmetic)
            sums[:, graph.bits[edges]] += r[:, edges]
        new = np.clip(sums, low, high)
        if arithmetic.freeze:
            new = np.where((old == low) | (old == high), old, new)
        holds = np.ones(len(new), dtype=bool)
        for edges in checks:
            holds &= ~np.logical_xor.reduce(new[:, graph.bits[edges]] < 0, axis=1)
        posteriors[live], messages[live], converged[live] = new, r, holds
        iterations[live] += 1
    return Outcome(posteriors, converged, iterations)

"""Reference curves for BPSK on AWGN. Eb/N0 is in dB, at the transmitted rate."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import integrate, optimize, special

from ..codes.code import Code
from ..errors import InputError
from .spectrum import Spectrum, weight_spectrum


def union_bound(
    code: Code, ebn0_db: ArrayLike, spectrum: Spectrum | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """FER and information BER under maximum-likelihood decoding, each in the shape of `ebn0_db`.

    FER <= sum over w of A_w Q(sqrt(2 w R Eb/N0)). For a large product code only the term of the
    minimum distance is known, so the result is the curve's asymptote and not a strict bound.
    """
    spectrum = spectrum or weight_spectrum(code)
    if spectrum.distance is None:
        raise InputError(
            f"{code.name} has no union bound: none of its words is known, only that each weighs "
            f"{spectrum.distance_bound} or more"
        )
    decibels = np.asarray(ebn0_db, dtype=np.float64)
    if not np.isfinite(decibels).all():
        raise InputError("Eb/N0 must be a finite number of dB")
    weights = np.array(list(spectrum.counts))
    wrong_words = np.array(list(spectrum.counts.values()), dtype=np.float64) - (weights == 0)
    wrong_bits = np.array([spectrum.info_weights[w] for w in spectrum.counts]) / code.k
    ebn0 = 10 ** (np.minimum(decibels, 300)[..., None] / 10)
    pairwise = special.ndtr(-np.sqrt(2 * weights * code.rate * ebn0))
    return np.minimum(pairwise @ wrong_words, 1), np.minimum(pairwise @ wrong_bits, 1)


def shannon_limit(rate: float) -> float:
    """The least Eb/N0 at which the capacity of BPSK reaches `rate`."""
    if not 0 < rate < 1:
        raise InputError(f"the Shannon limit needs a rate between 0 and 1, not {rate:g}")
    return float(optimize.brentq(lambda db: _capacity(rate * 10 ** (db / 10)) - rate, -2, 20))


def _capacity(esn0: float) -> float:
    """1 - E[log2(1 + exp(-L))], where the LLR L is normal, with mean 4 Es/N0 and twice that
    variance."""

    def loss(x: float) -> float:
        return np.logaddexp(0, -4 * esn0 - np.sqrt(8 * esn0) * x) * np.exp(-x * x / 2)

    mean = integrate.quad(loss, -14, 14, epsabs=1e-13, epsrel=1e-12)[0] / np.sqrt(2 * np.pi)
    return float(1 - mean / np.log(2))

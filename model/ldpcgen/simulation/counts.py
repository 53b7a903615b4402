"""Error counters, and the rates and confidence intervals that follow from them."""

from dataclasses import dataclass

CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Sums over frames. Errors are in the information bits. None means "not counted".

    `bit_errors_squared` sums the square of each frame's bit errors: it measures their burstiness.
    `undetected_errors` are the frame errors in which the decoder reported a codeword.
    `seconds` is the time that the frames took, summed over the workers.
    """

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    bit_errors_squared: int | None = None
    undetected_errors: int | None = None
    iterations: int | None = None
    seconds: float = 0.0

    def __add__(self, other: "Counts") -> "Counts":
        if not self.frames or not other.frames:
            return self if self.frames else other
        ours, theirs = vars(self), vars(other)
        return Counts(
            **{
                name: None if None in (value, theirs[name]) else value + theirs[name]
                for name, value in ours.items()
            }  # type: ignore[arg-type]
        )


def binomial_interval(events: float, trials: float) -> tuple[float, float]:
    """The Clopper-Pearson interval of a probability."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(events, trials - events + 1, tail) if events > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - tail) if events < trials else 1.0
    return float(low), float(high)


def bit_error_interval(counts: Counts, k: int) -> tuple[float, float]:
    """The interval of the BER, allowing for bit errors that come in bursts.

    Frames are independent, their bits are not. So the bits count as only as many independent
    trials as would give the variance that was seen between frames: n = p (1 - p) / var(p).
    """
    frames, wrong, bits = counts.frames, counts.frame_errors, counts.bit_errors
    if not wrong:  # nothing is known of the bursts, so one may fill a frame
        return binomial_interval(0, frames)
    squares = counts.bit_errors_squared
    if squares is None:  # take burst lengths as exponential: E[b^2] = 2 E[b]^2
        squares = 2 * bits * bits // wrong
    # A few bursts understate a long tail, so add one more, of the length that a bit error
    # typically sits in. Its share fades as errors accumulate.
    spread = squares - bits * bits / frames + (squares / bits) ** 2
    ber = bits / (frames * k)
    trials = ber * (1 - ber) * (frames * k) ** 2 / spread
    trials = min(max(trials, frames), frames * k)
    return binomial_interval(ber * trials, trials)

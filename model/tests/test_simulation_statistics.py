import numpy as np
import pytest
from scipy import stats

from ldpcgen.simulation import Counts, Point, Task, crossing
from ldpcgen.simulation.counts import binomial_interval, bit_error_interval
from ldpcgen.simulation.threshold import find_threshold

K = 5000
TASK = Task(key="c0123456789-d0123456789", code="a", decoder="b", k=K, transmitted=2 * K)


def counts_of(bursts, frames, squares=True):
    return Counts(
        frames=frames,
        frame_errors=len(bursts),
        bit_errors=int(bursts.sum()),
        bit_errors_squared=int(bursts @ bursts) if squares else None,
    )


@pytest.mark.parametrize(("events", "trials"), [(0, 10), (1, 10), (10, 10), (100, 10**6)])
def test_the_fer_interval_is_clopper_and_pearsons(events, trials):
    expected = stats.binomtest(events, trials).proportion_ci(0.95, "exact")
    assert binomial_interval(events, trials) == pytest.approx(tuple(expected), rel=1e-5)


@pytest.mark.parametrize("errors", [20, 100])
@pytest.mark.parametrize(
    ("draw", "mean", "squares"),
    [
        (lambda rng, n: np.full(n, 16), 16, True),
        (lambda rng, n: rng.geometric(1 / 40, n), 40, True),
        (lambda rng, n: rng.geometric(1 / 40, n), 40, False),
        (lambda rng, n: np.where(rng.random(n) < 0.25, 200, 8), 56, True),
    ],
)
def test_the_ber_interval_covers_the_truth_when_errors_come_in_bursts(errors, draw, mean, squares):
    rng, frames = np.random.default_rng(errors), 10_000
    truth = errors / frames * mean / K
    intervals = np.array(
        [
            bit_error_interval(counts_of(draw(rng, wrong), frames, squares), K)
            for wrong in rng.binomial(frames, errors / frames, 1000)
        ]
    )
    assert np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])) > 0.93
    if errors == 100:
        assert np.median(intervals[:, 1] / intervals[:, 0]) < 2.3


def test_the_ber_interval_of_independent_bits_is_the_binomial_one():
    bursts = np.random.default_rng(1).binomial(K, 0.01, 20_000)
    counts = counts_of(bursts, len(bursts))
    expected = binomial_interval(counts.bit_errors, K * len(bursts))
    assert np.ptp(bit_error_interval(counts, K)) == pytest.approx(np.ptp(expected), rel=0.05)


@pytest.mark.parametrize(("bursts", "frames"), [([], 1), ([1], 1), ([K], 1), ([K, K], 2), ([1], 9)])
def test_the_ber_interval_holds_its_estimate_at_the_extremes(bursts, frames):
    low, high = bit_error_interval(counts_of(np.array(bursts, dtype=int), frames), K)
    assert 0 <= low <= sum(bursts) / (frames * K) <= high <= 1
    assert low < high


def test_a_count_that_one_side_lacks_is_unknown_in_the_sum():
    total = Counts() + Counts(frames=2, iterations=7, undetected_errors=0)
    assert total.iterations == 7
    assert total + Counts(frames=3, iterations=1) == Counts(frames=5, iterations=8)


def test_crossing_interpolates_the_logarithm():
    curve = [
        Point(task=TASK, ebn0_db=x, counts=Counts(frames=10**6, frame_errors=e, bit_errors=5 * e))
        for x, e in [(3, 0), (2, 10), (1, 100_000)]
    ]
    assert crossing(curve, 1e-2) == pytest.approx(1.25)
    assert crossing(curve, 1e-5) == pytest.approx(2)
    assert crossing(curve, 1e-6, metric="ber") == pytest.approx(1.5)
    assert crossing(curve, 1e-6) is None


@pytest.mark.parametrize("decades_per_db", [0.7, 3, 8])
def test_the_threshold_search_finds_a_known_curve_within_its_margin(decades_per_db):
    rng = np.random.default_rng(0)

    def measure(ebn0_db):
        fer = min(1e-2 * 10 ** (decades_per_db * (2.34 - ebn0_db)), 0.999)
        wrong = np.cumsum(rng.geometric(max(fer, 1e-15), 100))
        frames, errors = min(int(wrong[-1]), 10_000), int((wrong <= 10_000).sum())
        return Point(task=TASK, ebn0_db=ebn0_db, counts=Counts(frames=frames, frame_errors=errors))

    found = [
        find_threshold(measure, 1e-2, guess=guess, lowest=-1, highest=6)
        for guess in np.linspace(-2, 7, 300)
    ]
    errors = np.array([abs(t.ebn0_db - 2.34) / t.margin_db for t in found])
    assert 0.9 < np.mean(errors < 1) <= 1
    assert np.mean(errors < 0.25) < 0.6  # nor is the margin far too wide
    assert find_threshold(measure, 1e-2, guess=1, lowest=0, highest=1.5) is None
    assert find_threshold(measure, 1e-2, guess=4, lowest=3, highest=5) is None

import random
import signal
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ldpcgen
from ldpcgen import Decoder, InputError
from ldpcgen.simulation import Counts, Task, read_points, read_rows, save_failures, simulate
from ldpcgen.simulation.batch import run_job
from ldpcgen.simulation.trial import make_frames
from ldpcgen.simulation.workers import ThisProcess


class Unruly(ThisProcess):
    """Poses as `count` workers, which finish in any order and at any speed."""

    count = 0

    def __init__(self, count):
        super().__init__()
        self.count, self.random = count, random.Random(count)

    def collect(self, timeout):
        decoder, job = self._waiting.pop(self.random.randrange(len(self._waiting)))
        return [replace(run_job(decoder, job, False), seconds=self.random.uniform(0.1, 1))]


@pytest.fixture(scope="module")
def decoder():
    return Decoder(ldpcgen.load("pc-144"))


def outcome(points):
    return [(p.ebn0_db, replace(p.counts, seconds=0), p.failures) for p in points]


def by_hand(decoder, ebn0_db, seed, errors, frames):
    bits, llrs = make_frames(decoder, ebn0_db, seed, np.arange(frames))
    result = decoder.decode(llrs)
    total, failures = Counts(), []
    for frame, wrong in enumerate((result.bits != bits).sum(axis=1).tolist()):
        total += Counts(
            frames=1,
            frame_errors=int(wrong > 0),
            bit_errors=wrong,
            bit_errors_squared=wrong**2,
            undetected_errors=int(wrong > 0 and result.converged[frame]),
            iterations=int(result.iterations[frame]),
        )
        failures += [(seed, frame)] * (wrong > 0)
        if total.frame_errors == errors:
            break
    return ebn0_db, total, tuple(failures)


@pytest.mark.parametrize("workers", [1, 2, Unruly(3), Unruly(50)])
def test_counts_are_those_of_decoding_frame_by_frame_on_any_workers(decoder, workers):
    values = [0.0, 3.0, 5.0]
    points = simulate(decoder, values, max_errors=70, max_frames=3001, seed=5, workers=workers)
    assert outcome(points) == [by_hand(decoder, value, 5, 70, 3001) for value in values]
    assert [point.stopped_by for point in points] == ["errors", "errors", "frames"]


def test_undetected_errors_are_wrong_codewords():
    repetition = Decoder(ldpcgen.load(np.array([[1, 1]])), floating=True)
    (point,) = simulate(repetition, 4, max_errors=2000, workers=1)
    assert point.counts.undetected_errors == 2000
    assert point.fer_interval[0] < 0.0125008 < point.fer_interval[1]  # Q(sqrt(2 Eb/N0))


def test_a_resumed_run_equals_an_unbroken_one_and_repeats_nothing(decoder, tmp_path):
    path = tmp_path / "r.csv"
    simulate(decoder, 3, max_frames=77, workers=1, output=path)
    simulate(decoder, 3.0000000001, max_errors=9, workers=Unruly(4), output=path)
    points = simulate(decoder, 3, max_errors=40, workers=1, output=path)
    assert outcome(points) == outcome(read_points(path)) == [by_hand(decoder, 3, 0, 40, 9000)]
    assert sum(row.counts.frames for row in read_rows(path)) == points[0].counts.frames
    before = path.read_bytes()
    assert outcome(simulate(decoder, 3, max_errors=40, workers=1, output=path)) == outcome(points)
    assert path.read_bytes() == before


def test_ctrl_c_saves_what_was_counted(decoder, tmp_path):
    seen = []

    def interrupt(points):
        if points[0].counts.frames and not seen:
            signal.raise_signal(signal.SIGINT)
        seen[:] = points if points[0].counts.frames else []

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    path = tmp_path / "r.csv"
    with pytest.raises(KeyboardInterrupt):
        simulate(decoder, 3, max_frames=10**9, workers=1, output=path, progress=interrupt)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert outcome(read_points(path)) == outcome(seen)


def test_each_point_gets_its_time(decoder):
    points = simulate(decoder, [3, 4], max_seconds=0.05, workers=1)
    assert [point.stopped_by for point in points] == ["time", "time"]
    assert all(point.counts.seconds >= 0.05 for point in points)


def test_the_key_follows_what_decides_results_and_nothing_else(decoder):
    code = decoder.code
    same = Decoder(ldpcgen.Code(code.H, name="other"), offset=1, step=0.5, bits=(5, 6, 8))
    assert np.array_equal(same.code.info_positions, code.info_positions)
    assert Task.of(same) == Task.of(decoder)
    others = [
        decoder,
        Decoder(ldpcgen.load("ipc-cp-144")),
        Decoder(ldpcgen.Code(code.H, punctured=[143])),
        Decoder(code, iterations=21),
        Decoder(code, early_stop=False),
        Decoder(code, floating=True),
        Decoder(code, floating=True, schedule="flooding"),
        Decoder(code, offset=2),
        Decoder(code, step=0.3),
    ]
    tasks = [*map(Task.of, others), Task.of(decoder, channel="board")]
    assert len({task.key for task in tasks}) == len(tasks)
    labels = [task.decoder for task in tasks if task.uses(code)]
    assert len(set(labels)) == len(labels) == 8


def test_the_saved_file_of_version_1_can_be_resumed(decoder):
    """Its key, data and noise are still those of today."""
    saved = read_points(Path(__file__).parent / "samples/results-v1.csv")[0]
    (fresh,) = simulate(decoder, 2, max_errors=100, max_failures=5, workers=1)
    assert (saved.task, outcome([saved])) == (fresh.task, outcome([fresh]))


def test_saved_failures_fail_again_also_from_before_a_resume(decoder, tmp_path):
    options = {"workers": 1, "output": tmp_path / "r.csv", "max_failures": 70}
    simulate(decoder, [1, 2], max_errors=10, **options)
    points = simulate(decoder, [1, 2], max_errors=90, **options)
    assert save_failures(tmp_path / "f.npy", decoder, points) == 140
    llrs = np.load(tmp_path / "f.npy")
    sent = [make_frames(decoder, p.ebn0_db, 0, [f for _, f in p.failures])[0] for p in points]
    assert (llrs.dtype, llrs.shape) == (np.int8, (140, 144))
    assert (decoder.decode(llrs).bits != np.concatenate(sent)).any(axis=1).all()


def test_memory_does_not_grow_with_the_frames(decoder, monkeypatch):
    monkeypatch.setattr("ldpcgen.simulation.tally._LARGEST_JOB", 1024)
    peaks = []
    for frames in 64, 10_000, 150_000:
        tracemalloc.start()
        simulate(decoder, -1, max_frames=frames, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 100_000  # less than a byte for each further frame


@pytest.mark.parametrize(
    "bad",
    [{"max_errors": 0}, {"max_frames": 1.5}, {"max_seconds": float("nan")}, {"seed": -1},
     {"workers": 0}, {"max_failures": -1}, {"ebn0_db": float("nan")}],
)  # fmt: skip
def test_bad_limits_are_refused_before_a_file_is_made(decoder, tmp_path, bad):
    with pytest.raises(InputError):
        simulate(decoder, **{"ebn0_db": 1, "workers": 1} | bad, output=tmp_path / "r.csv")
    assert not list(tmp_path.iterdir())


def test_a_label_names_an_offset_of_zero():
    decoder = ldpcgen.Decoder(ldpcgen.load("pc-144"), offset=0)
    assert "offset 0" in Task.of(decoder).decoder

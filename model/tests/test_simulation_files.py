import csv
import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ldpcgen import InputError, LdpcWarning
from ldpcgen.simulation import Counts, Row, Task, append_rows, combine, read_points, read_rows
from ldpcgen.simulation.resultfile import merge_rows

TASK = Task(key="c0123456789-d12e3456789", code="café", decoder="x, y", k=25, transmitted=144)
SAMPLE = Path(__file__).parent / "samples/results-v1.csv"


def row(first, end, seed=0, task=TASK):
    """Every seventh frame has three wrong bits."""
    wrong = tuple(frame for frame in range(first, end) if frame % 7 == 0)
    counts = Counts(
        frames=end - first,
        frame_errors=len(wrong),
        bit_errors=3 * len(wrong),
        bit_errors_squared=9 * len(wrong),
        undetected_errors=0,
        iterations=2 * (end - first),
    )
    return Row(task=task, ebn0_db=2.4, seed=seed, first_frame=first, counts=counts, failures=wrong)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "new folder/results.csv"
    append_rows(path, [row(0, 10), row(10, 30)])
    return path


def test_a_saved_file_of_version_1_opens():
    points = read_points(SAMPLE)
    found = [(p.task.code, p.ebn0_db, p.counts.frames, p.counts.frame_errors) for p in points]
    assert found == [
        ("pc-144", 2, 562, 100),
        ("pc-144", 4, 8666, 100),
        ("pc-144", 7, 30_000, 1),
    ]
    assert points[0].counts.undetected_errors == 11
    assert points[0].ber == pytest.approx(1.74e-2, rel=0.01)


@pytest.mark.parametrize("end", ["\n", ""])
def test_a_newer_version_is_refused_whatever_its_columns(tmp_path, end):
    path = tmp_path / "new.csv"
    path.write_text(text := "version,task,ebn0_db,novelty\n2,abc,1.0,5" + end)
    with pytest.raises(InputError, match=r"format version 2.*upgrade"):
        append_rows(path, [row(0, 1)])
    assert path.read_text() == text


@given(st.lists(st.sets(st.integers(1, 60), min_size=1), min_size=1, max_size=4), st.randoms())
def test_runs_that_overlap_count_each_frame_once(runs, random):
    rows = [row(*span) for ends in runs for span in pairwise([0, *sorted(ends)])]
    random.shuffle(rows)
    (point,) = combine(rows)
    whole = row(0, max(map(max, runs)))
    assert point.counts == whole.counts
    assert point.failures == tuple((0, frame) for frame in whole.failures)


def test_seeds_and_separate_ranges_add_up_and_tasks_do_not():
    other = replace(TASK, key="c0123456789-dffffffffff")
    points = combine([row(0, 10), row(0, 10, seed=1), row(20, 25), row(0, 4, task=other)])
    assert [point.counts.frames for point in points] == [25, 4]


def test_rows_that_disagree_about_the_same_frames_get_a_warning():
    with pytest.warns(LdpcWarning, match="different counts for frames 0 to 9"):
        combine([row(0, 10), replace(row(0, 10), counts=Counts(frames=10))])


@pytest.mark.filterwarnings("ignore:.*unfinished last line", "error:.*not UTF-8")
@pytest.mark.parametrize("padding", [b"", b"\0" * 9])
def test_a_file_cut_at_any_byte_keeps_its_whole_rows_and_takes_new_ones(path, padding):
    data = path.read_bytes()
    ends = [index for index, byte in enumerate(data) if byte == ord("\n")][1:]
    for size in range(len(data) + 1):
        path.write_bytes(data[:size] + padding)
        whole = [row(0, 10), row(10, 30)][: sum(end + bool(padding) <= size for end in ends)]
        assert read_rows(path) == whole
        append_rows(path, [row(30, 31)], read=bool(padding))
        assert read_rows(path) == [*whole, row(30, 31)]


@pytest.mark.parametrize(
    ("encoding", "delimiter", "newline"),
    [("utf-8-sig", ",", "\r\n"), ("cp1252", ";", "\r\n"), ("utf-16", "\t", "\r\n"),
     ("utf-8", ",", "\r")],
)  # fmt: skip
def test_a_file_saved_by_a_spreadsheet_reads_and_grows(path, encoding, delimiter, newline):
    header, *lines = csv.reader(path.read_text("utf-8").splitlines())
    if delimiter == ";":
        lines = [[cell.replace("2.4", "2,40") for cell in line] for line in lines]
    table = [["My results"], [*header[::-1], "mine"], [""] * 18]
    table += [[*line[::-1], "note"] for line in lines]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(table)
    path.write_bytes(before := text.getvalue().rstrip().encode(encoding))
    append_rows(path, [row(30, 31)])
    assert path.read_bytes().startswith(before)
    with pytest.warns(LdpcWarning, match="not UTF-8") if encoding == "cp1252" else nullcontext():
        rows = read_rows(path)
    assert rows == [row(0, 10), row(10, 30), row(30, 31)]
    assert {found.task.code for found in rows} == {"café"}


def test_files_joined_with_cat_read(path):
    path.write_bytes(2 * path.read_bytes())
    assert read_points(path)[0].counts == row(0, 30).counts


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",2.4,0,10,", ",2.4,1.23457E+11,10,", "line 3: seed .* lost digits"),
        (",10,20,", ",10,1.000,", "line 3: frames .* thousands separator"),
        (",10,20,", ",10,-20,", "line 3: frames .* not a whole number"),
        (",10,20,", ",10,2,", "line 3: the counts contradict"),
        (",10,20,", ",10,", "line 3 has 16 cells"),
        (",2.4,0,10,", ",2,4,0,10,", "line 3 has 18 cells"),
        (",2.4,", ",nan,", "line 2: ebn0_db"),
        (",seed,", ",sead,", "column seed"),
        ("version,", "", "not a result file"),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(path, old, new, words):
    path.write_bytes(damaged := path.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(InputError, match=words):
        append_rows(path, [row(30, 31)])
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("name", ["=1+1", "'a", "-b", 'c,"d";e', "#f"])
def test_a_name_stays_text(path, name):
    append_rows(path, [row(30, 31, task=replace(TASK, code=name))])
    assert read_rows(path)[-1].task.code == name
    assert ",=" not in path.read_text("utf-8")


def test_a_name_cannot_control_the_terminal(path):
    append_rows(path, [row(30, 31, task=replace(TASK, code="a\x1b[2J\tb"))])
    assert read_rows(path)[-1].task.code == "a [2J b"


def test_no_row_is_lost_among_writers_and_merges(path):
    def write(seed):
        for frame in range(15):
            append_rows(path, [row(frame, frame + 1, seed)])
            if seed == 1:
                merge_rows(path, [])

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write, range(1, 5)))
    assert merge_rows(path, []) == [row(0, 30)] + [row(0, 15, seed) for seed in range(1, 5)]

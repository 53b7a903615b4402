"""Frames as they cross the decoder's ports, and what the model says the core must answer."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldpcgen import Design, InputError, LdpcWarning
from ldpcgen.hardware.ports import STATUS, Selection, user_words

_REQUEST = user_words(several=True, adjustable=True, outer=False).request  # it has every field


@dataclass(frozen=True)
class Frame:
    """`llrs` fills whole beats, and `tlast` is on the last. A `limit` of 0 means the design's."""

    llrs: NDArray[np.int8]
    tag: int
    limit: int = 0
    selection: Selection = Selection()  # noqa: RUF009

    @property
    def user(self) -> int:
        return _REQUEST.pack(tag=self.tag, limit=self.limit, **self.selection._asdict())


@dataclass(frozen=True)
class Answer:
    """`data` is all the output's beats as one number, the first bit lowest."""

    data: int
    beats: int
    tag: int
    iterations: int
    converged: bool
    framing_error: bool
    saturated: bool = False  # some posterior ended at the end of its range
    further: dict[str, int] = field(default_factory=dict)  # of a set's or an outer code's `tuser`

    def user(self, design: Design) -> int:
        fields = {name: getattr(self, name) for name in STATUS.fields}
        return design.user.status.pack(**fields, **self.further)


class Model(NamedTuple):
    """What a core makes of a selection. A `bad` one gets code 0."""

    member: Design
    decoder: Any  # with the outer code, if there is one
    bad: bool


@lru_cache(maxsize=256)
def model_of(design: Design, selection: Selection) -> Model:
    try:
        member = design.member(*selection)
    except InputError:
        return model_of(design, Selection())._replace(bad=True)
    return Model(member, member.decoder(), False)


def expected_answers(design: Design, frames: Sequence[Frame]) -> list[Answer]:
    """The model's answers. A short frame is filled with zeros, and a long one is cut."""
    numbers = defaultdict(list)
    for number, frame in enumerate(frames):
        numbers[frame.selection].append(number)
    answers: dict[int, Answer] = {}
    for selection, group in numbers.items():
        found = _answers(design, selection, [frames[number] for number in group])
        answers.update(zip(group, found, strict=True))
    return [answers[number] for number in range(len(frames))]


def _answers(design: Design, selection: Selection, frames: list[Frame]) -> list[Answer]:
    member, decoder, bad = model_of(design, selection)
    llrs = np.zeros((len(frames), member.code.transmitted), dtype=np.int8)
    for row, frame in zip(llrs, frames, strict=True):
        row[: len(frame.llrs)] = frame.llrs[: len(row)]
    limits = np.array([frame.limit or design.iterations for frame in frames])
    with warnings.catch_warnings():  # of frames that are odd on purpose
        warnings.simplefilter("ignore", LdpcWarning)
        result = decoder.decode(llrs, iterations=limits)
    if design.output == "posteriors":
        payloads = result.posteriors.astype(f"<i{design.symbol_bits // 8}")
    else:
        payloads = np.packbits(getattr(result, design.output), 1, bitorder="little")
    moving = np.delete(result.posteriors, member.code.shortened, axis=1)  # those start at the top
    top = design.arithmetic.posterior_max

    def further(i: int) -> dict[str, int]:
        fields = selection.fields(design.user.status) | ({"bad_request": 1} if bad else {})
        if design.outer:
            count = int(result.corrected[i])
            fields |= {"trusted": int(result.converged[i]), "uncorrectable": count < 0}
            fields["corrected"] = max(count, 0)
        return fields

    return [
        Answer(
            data=int.from_bytes(payloads[i].tobytes(), "little"),
            beats=member.output_beats,
            tag=frame.tag,
            iterations=int(result.iterations[i]),
            converged=bool((result.ldpc_converged if design.outer else result.converged)[i]),
            framing_error=len(frame.llrs) != member.input_beats * design.llrs_per_beat,
            saturated=bool(np.isin(moving[i], (top, -top - 1)).any()),
            further=further(i),
        )
        for i, frame in enumerate(frames)
    ]


def difference(design: Design, expected: Answer, beats: list[int], users: list[int]) -> str | None:
    """The first way in which the core's beats and `tuser` values depart from `expected`."""
    if len(beats) != expected.beats:
        return f"expected {expected.beats} beats, got {len(beats)}"
    data = sum(beat << i * design.bits_per_beat for i, beat in enumerate(beats))
    if wrong := data ^ expected.data:
        size = design.symbol_bits
        index = ((wrong & -wrong).bit_length() - 1) // size
        values = [word >> index * size & (1 << size) - 1 for word in (expected.data, data)]
        if size > 1:
            values = [value - (value >> size - 1 << size) for value in values]
        kind = "bit" if size == 1 else "posterior"
        return f"{kind} {index}: expected {values[0]}, got {values[1]}"
    if len(users) > 1:
        return "m_axis_tuser changed within the frame"
    got = design.user.status.unpack(users[0])
    for name, want in design.user.status.unpack(expected.user(design)).items():
        if want != got[name]:
            return f"{name}: expected {want}, got {got[name]}"
    if users[0] != expected.user(design):
        return "the spare bits of m_axis_tuser are not 0"
    return None

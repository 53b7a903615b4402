"""Everything that fixes a hardware decoder, as plain data, and its file `design.json`."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..codes.code import Code
from ..decoding.arithmetic import Arithmetic, flag, whole_number
from ..decoding.defaults import choose_arithmetic
from ..decoding.graph import Graph
from ..errors import InputError
from ..formats.codefile import code_from_dict, code_to_dict
from ..storage import check_version, write_text
from .layering import lane_counts, make_schedule, preferred_lane_counts
from .names import check_module_name
from .schedule import Schedule

FILE_NAME = "design.json"
FORMAT_VERSION = 1
OUTPUTS = ("bits", "codeword", "posteriors")
MAX_ITERATIONS = 255  # the width of the ports' iteration fields


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """A code, a schedule, the arithmetic and the ports. Make one with `create` or `load`.

    It is the only thing that the model and the gateware share: `Decoder(design)` and
    `ldpcgen_hdl.AxiDecoder(design)` give the same result for every input.
    """

    name: str
    iterations: int
    early_stop: bool
    llrs_per_beat: int
    bits_per_beat: int
    output: str
    frames_in_flight: int | None
    arithmetic: Arithmetic
    code: Code
    schedule: Schedule

    def __post_init__(self) -> None:
        check_module_name(self.name)
        checked = {
            "iterations": whole_number("iterations", self.iterations, 1, MAX_ITERATIONS),
            "early_stop": flag("early_stop", self.early_stop),
            "llrs_per_beat": whole_number("llrs-per-beat", self.llrs_per_beat, 1, 512),
            "bits_per_beat": whole_number("bits-per-beat", self.bits_per_beat, 8, 4096),
        }
        if self.frames_in_flight is not None:
            checked["frames_in_flight"] = whole_number(
                "frames-in-flight", self.frames_in_flight, 1, 4
            )
        for field, value in checked.items():  # NumPy's numbers become plain ones
            object.__setattr__(self, field, value)
        if self.output not in OUTPUTS:
            raise InputError(f"unknown output {self.output!r}: choose {', '.join(OUTPUTS)}")
        if self.bits_per_beat % (unit := max(8, self.symbol_bits)):
            raise InputError(
                f"bits-per-beat must be a multiple of {unit}, not {self.bits_per_beat}"
            )
        if not len(self.output_positions):
            raise InputError(f"{self.code.name} has no information bits: H has full column rank")

    @classmethod
    def create(
        cls,
        code: Code,
        *,
        lanes: int | None = None,
        iterations: int = 20,
        early_stop: bool = True,
        llrs_per_beat: int | None = None,
        bits_per_beat: int | None = None,
        output: str = "bits",
        frames_in_flight: int | None = None,
        name: str = "ldpc_decoder",
        schedule: str = "layered",
        rule: str | None = None,
        bits: Sequence[int] | None = None,
        offset: float | None = None,
        scale: float | None = None,
        step: float | None = None,
        freeze: bool | None = None,
    ) -> Self:
        """Design a decoder for `code`. Whatever is left out is chosen to suit the code.

        The default ports are the narrowest that load a frame in the time of two iterations and
        send one in the time of one. `frames_in_flight` is how many frames take turns in the
        pipeline; by default the gateware uses as few as keep the lanes busy.
        """
        if not isinstance(code, Code):
            raise InputError(f"a design needs a Code, not {code!r:.40}: make one with ldpcgen.load")
        if schedule != "layered":
            raise InputError(f"the hardware's schedule is layered, not {schedule}: drop --schedule")
        if lanes is None:
            lanes = preferred_lane_counts(code)[0]
        layers = make_schedule(code, whole_number("lanes", lanes, 1, code.n))
        arithmetic = choose_arithmetic(
            code, rule=rule, bits=bits, offset=offset, scale=scale, step=step, freeze=freeze
        )
        if llrs_per_beat is None:
            llrs_per_beat = min(_power_of_two(code.transmitted / (2 * layers.slots)), 512)
        if bits_per_beat is None:
            symbol = _symbol_bits(output, arithmetic)
            size = symbol * (code.k if output == "bits" else code.n)
            bits_per_beat = min(max(8, symbol, _power_of_two(size / layers.slots)), 4096)
        return cls(
            name=name,
            iterations=iterations,
            early_stop=early_stop,
            llrs_per_beat=llrs_per_beat,
            bits_per_beat=bits_per_beat,
            output=output,
            frames_in_flight=frames_in_flight,
            arithmetic=arithmetic,
            code=code,
            schedule=layers,
        )

    def __repr__(self) -> str:
        return f"Design({self.name}: {self.code.name}, {self.lanes} lanes, {self.arithmetic})"

    @property
    def lanes(self) -> int:
        return self.schedule.lanes

    @property
    def graph(self) -> Graph:
        """The checks and edges in the order that the hardware takes them."""
        return self.schedule.graph

    @property
    def output_positions(self) -> NDArray[np.int64]:
        """The bits of the codeword that the output port reports on, in order."""
        return self.code.info_positions if self.output == "bits" else np.arange(self.code.n)

    @property
    def symbol_bits(self) -> int:
        """The output port's bits for each of `output_positions`."""
        return _symbol_bits(self.output, self.arithmetic)

    @property
    def output_bits_per_frame(self) -> int:
        return len(self.output_positions) * self.symbol_bits

    @property
    def input_beats(self) -> int:
        return -(-self.code.transmitted // self.llrs_per_beat)

    @property
    def output_beats(self) -> int:
        return -(-self.output_bits_per_frame // self.bits_per_beat)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the saved design, in hex."""
        return hashlib.sha256(self.to_json().encode()).hexdigest()

    def to_json(self) -> str:
        """The text of `design.json`."""
        data = {"format": "ldpcgen-design", "version": FORMAT_VERSION}
        data |= {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        data["arithmetic"] = dataclasses.asdict(self.arithmetic)
        data["code"] = code_to_dict(self.code)
        data["schedule"] = self.schedule.to_dict()
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `design.json` into `folder`."""
        write_text(Path(folder) / FILE_NAME, self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a `design.json`, or the one in a folder that `generate` wrote."""
        path = Path(path)
        file = path if path.is_file() else path / FILE_NAME
        if not file.is_file():
            raise InputError(f"{path} holds no {FILE_NAME}: make one with `generate CODE -o DIR`")
        try:
            data = json.loads(file.read_bytes())
            if data.pop("format") != "ldpcgen-design":
                raise ValueError("it is another kind of file")
            check_version(data.pop("version"), FORMAT_VERSION, file)
            data["code"] = code_from_dict(data["code"], str(file))
            data["arithmetic"] = Arithmetic(
                **{f.name: data["arithmetic"][f.name] for f in dataclasses.fields(Arithmetic)}
            )
            data["schedule"] = Schedule.from_dict(data["schedule"])
            design = cls(**data)
            if design.lanes not in lane_counts(design.code):
                raise ValueError("the lane count does not suit the code")
            if not design.schedule.decodes(design.code.H):
                raise ValueError("the schedule is not the code's")
        except InputError as error:
            raise InputError(
                str(error) if str(file) in str(error) else f"{file}: {error}"
            ) from None
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{file} is not a design ({cause}): run `generate` again") from None
        return design


def _symbol_bits(output: str, arithmetic: Arithmetic) -> int:
    return 8 * -(-arithmetic.posterior_bits // 8) if output == "posteriors" else 1


def _power_of_two(least: float) -> int:
    return 1 << (int(np.ceil(least)) - 1).bit_length()

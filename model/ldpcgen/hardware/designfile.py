"""`design.json`. docs/architecture.md lists its keys.

A design's digest is that of this text. So a design is written in the lowest version that holds it,
and the lists of keys never change.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..codes.code import Code
from ..decoding.arithmetic import Arithmetic
from ..formats.codefile import code_from_dict, code_to_dict
from ..storage import check_version
from ..validation import whole_number
from .layering import MOST_SWITCHED_LANES, Choice, choose_architecture, lane_counts, rotations_serve
from .packing import suits_banks
from .parts import PartSchedule, part_schedule
from .schedule import Schedule, TableSchedule
from .sets import largest, least_rows, listed_codes

FILE_NAME = "design.json"
FORMAT_VERSION = 3

_SETTINGS = (
    "name", "iterations", "early_stop", "llrs_per_beat", "bits_per_beat", "output",
    "frames_in_flight", "arithmetic",
)  # fmt: skip
_ARITHMETIC = (
    "rule", "channel_bits", "message_bits", "posterior_bits", "step", "offset", "scale", "freeze",
)  # fmt: skip
_ADDED = {1: (), 2: ("architecture", "aresetn"), 3: ("architecture", "aresetn", "outer")}


def design_text(fields: Mapping[str, Any]) -> str:
    """The file for the fields of a `Design`."""
    switching = fields["architecture"] == "switching"
    version = 3 if switching or fields["outer"] else 2
    if version == 2 and fields["architecture"] == "banked" and not fields["aresetn"]:
        version -= isinstance(fields["schedule"], Schedule)
    data: dict[str, Any] = {"format": "ldpcgen-design", "version": version}
    data |= {key: fields[key] for key in (*_ADDED[version], *_SETTINGS)}
    data["arithmetic"] = {key: getattr(fields["arithmetic"], key) for key in _ARITHMETIC}
    if choices := fields["choices"]:
        data["codes"] = [code_to_dict(code, compact=True) for code, _ in choices]
        data["schedules"] = [schedule.to_dict() for _, schedule in choices]
    else:
        data["code"] = code_to_dict(fields["code"], compact=switching)
        data["schedule"] = fields["schedule"].to_dict()
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def design_fields(file: Path) -> dict[str, Any]:
    """The reverse. A damaged file may raise any of Python's errors for a bad value."""
    data = json.loads(file.read_bytes())
    if data.pop("format") != "ldpcgen-design":
        raise ValueError("it is another kind of file")
    version = check_version(data.pop("version"), FORMAT_VERSION, file)
    several = version > 2 and "codes" in data
    settings = (*_SETTINGS, *_ADDED[version])
    content = ("codes", "schedules") if several else ("code", "schedule")
    if unknown := data.keys() - {*settings, *content}:
        raise ValueError(f"version {version} has no key {min(unknown)!r}")
    fields = {key: data[key] for key in settings}
    fields["arithmetic"] = Arithmetic(**{key: data["arithmetic"][key] for key in _ARITHMETIC})
    stored, schedules = (data[key] if several else [data[key]] for key in content)
    codes = listed_codes([code_from_dict(code, str(file)) for code in stored])
    architecture = choose_architecture(codes, fields.get("architecture", "banked") or "", 1)
    choices = tuple(
        Choice(code, _schedule(schedule, code, architecture))
        for code, schedule in zip(codes, schedules, strict=True)
    )
    if several and (len(choices) == 1 or len({s.lanes for _, s in choices}) > 1):
        raise ValueError("a set needs several codes, with one lane count")
    return fields | choices[largest(codes)]._asdict() | {"choices": choices if several else ()}


def _schedule(
    data: dict[str, Any], code: Code, architecture: object
) -> Schedule | TableSchedule | PartSchedule:
    if architecture == "switching":
        lanes = whole_number("the lane count", data["lanes"], 1, MOST_SWITCHED_LANES)
        parted = part_schedule(code, lanes, least_rows(code) if data["least_rows"] else 0)
        if parted.to_dict() != data:
            raise ValueError("the schedule is not the code's")
        return parted
    schedule = (TableSchedule if "tables" in data else Schedule).from_dict(data)
    banked, tabled = architecture == "banked", isinstance(schedule, TableSchedule)
    if banked and not (
        schedule.lanes in lane_counts(code) and (tabled or rotations_serve(code, schedule.lanes))
    ):
        raise ValueError("the lane count does not suit the code")
    if not schedule.decodes(code.H):
        raise ValueError("the schedule is not the code's")
    if banked and isinstance(schedule, TableSchedule) and not suits_banks(schedule, code):
        raise ValueError("a slot of the schedule needs a bank twice")
    return schedule

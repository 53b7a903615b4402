"""The widths of a decoder's two ports: their limits and their defaults."""

from collections.abc import Sequence
from math import ceil

from ..decoding.arithmetic import Arithmetic
from ..errors import InputError
from ..validation import whole_number
from .layering import Choice

OUTPUTS = ("bits", "codeword", "posteriors")
_MOST_LLRS, _MOST_BITS = 512, 4096  # in a beat
# The switching core has a RAM for each value of a beat.
_MOST_SWITCHED, _USUAL_SWITCHED = 64, 16


def symbol_bits(output: str, arithmetic: Arithmetic) -> int:
    """The output port's bits for each bit of the code that it reports on."""
    return 8 * -(-arithmetic.posterior_bits // 8) if output == "posteriors" else 1


def check_beats(architecture: str, llrs: object, bits: object, symbol: int) -> dict[str, int]:
    """Both widths as plain numbers, under their names."""
    most = (_MOST_LLRS, _MOST_BITS)
    if architecture == "switching":
        most = _MOST_SWITCHED, _MOST_SWITCHED * symbol
    widths = {
        "llrs_per_beat": whole_number("`llrs_per_beat`", llrs, 1, most[0]),
        "bits_per_beat": whole_number("`bits_per_beat`", bits, 8, most[1]),
    }
    if widths["bits_per_beat"] % (unit := max(8, symbol)):
        raise InputError(f"`bits_per_beat` must be a multiple of {unit}, not {bits}")
    return widths


def default_beats(
    choices: Sequence[Choice], architecture: str, output: str, arithmetic: Arithmetic
) -> tuple[int, int]:
    """The LLRs of an input beat and the bits of an output beat.

    The output is the narrowest power of two that sends a frame in the time of an iteration. The
    input loads one in the time of two, but the streaming core's takes a row a beat.
    """
    symbol, llrs, symbols = symbol_bits(output, arithmetic), 1, 1
    for code, schedule in choices:
        streaming = architecture == "streaming"
        clocks = code.n // schedule.lanes if streaming else schedule.slots
        wanted = schedule.lanes if streaming else _power_of_two(code.transmitted / (2 * clocks))
        size = code.k if output == "bits" else code.n
        llrs, symbols = max(llrs, wanted), max(symbols, _power_of_two(size / clocks))
    if architecture == "switching":
        llrs, symbols = min(llrs, _USUAL_SWITCHED), min(symbols, _USUAL_SWITCHED)
    return min(llrs, _MOST_LLRS), min(max(8, symbol * symbols), _MOST_BITS)


def _power_of_two(least: float) -> int:
    return 1 << (ceil(least) - 1).bit_length()

"""Reading the Eb/N0 values of a sweep."""

from decimal import Decimal, DecimalException

from ldpcgen.errors import InputError

MOST_POINTS = 1000


def ebn0_values(text: str) -> list[float]:
    """Read values and START:STOP:STEP ranges between commas. A range includes STOP."""
    values: list[Decimal] = []
    for part in text.replace("\N{MINUS SIGN}", "-").split(","):
        try:
            numbers = [Decimal(number) for number in part.split(":")]
            if len(numbers) not in (1, 3) or not all(number.is_finite() for number in numbers):
                raise ValueError
            values += numbers if len(numbers) == 1 else _range(part, *numbers)
        except InputError:
            raise
        except (DecimalException, ValueError):
            raise InputError(
                f"--ebn0 takes values in dB as 2.0,2.4 or START:STOP:STEP as 2:3:0.2, not {text!r}"
            ) from None
    return [float(value) for value in values]


def _range(text: str, start: Decimal, stop: Decimal, step: Decimal) -> list[Decimal]:
    if start == stop:
        return [start]
    # MATLAB's START:STEP:STOP gives a step that points away from the stop or overshoots it.
    if not step or not (steps := (stop - start) / step) >= 1:
        raise InputError(
            f"--ebn0 {text}: steps of {step} do not lead from {start} to {stop}; "
            "write START:STOP:STEP, as 2:3:0.2"
        )
    if steps >= MOST_POINTS:
        raise InputError(f"--ebn0 {text} has over {MOST_POINTS} points: take a longer step")
    return [start + step * index for index in range(int(steps) + 1)]

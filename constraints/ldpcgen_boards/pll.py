"""Each family's PLL: the clocks that it can make, and its primitive."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from amaranth import Const, Instance, Signal
from amaranth.hdl import IOValue, Value

from ldpcgen.errors import InputError


@dataclass(frozen=True)
class Pll:
    """The oscillator runs at `input_mhz * multiply / divide`, and `output` divides that."""

    family: str
    input_mhz: float
    divide: int
    multiply: int
    output: int

    @property
    def vco_mhz(self) -> float:
        return self.input_mhz * self.multiply / self.divide

    @property
    def mhz(self) -> float:
        return round(self.vco_mhz / self.output, 6)

    def instance(self, source: Value | IOValue, clock: Signal, locked: Signal) -> Instance:
        """The primitive. On iCE40, `source` may be the PLL's own pad."""
        return _PRIMITIVES[self.family](self, source, clock, locked)


@dataclass(frozen=True)
class _Limits:
    """A data sheet's ranges; frequencies are in MHz."""

    phase_detector: tuple[float, float]
    vco: tuple[float, float]
    divide: range
    multiply: range
    output: tuple[int, ...] | range


_LIMITS = {
    "ecp5": _Limits((10, 400), (400, 800), range(1, 129), range(1, 129), range(1, 129)),
    "ice40": _Limits((10, 133), (533, 1066), range(1, 17), range(1, 129), (2, 4, 8, 16, 32, 64)),
    "gowin": _Limits((3, 400), (400, 1200), range(1, 65), range(1, 401), (2, 4, 8, 16, 32, 48, 64)),
    "xc7": _Limits((19, 450), (800, 1600), range(1, 57), range(2, 65), range(1, 129)),
}
_LOWEST_MHZ, _HIGHEST_MHZ = 16, 275  # within every family's output range


def _settings(family: str, input_mhz: float) -> Iterator[Pll]:
    limits = _LIMITS[family]
    for divide, multiply in product(limits.divide, limits.multiply):
        compared = input_mhz / divide
        if not limits.phase_detector[0] <= compared <= limits.phase_detector[1]:
            continue
        if not limits.vco[0] <= compared * multiply <= limits.vco[1]:
            continue
        for output in limits.output:
            # Gowin's feedback is taken after the output divider.
            if family == "gowin" and (multiply % output or multiply // output > 64):
                continue
            pll = Pll(family, input_mhz, divide, multiply, output)
            if _LOWEST_MHZ <= pll.mhz <= _HIGHEST_MHZ:
                yield pll


def clocks(family: str, input_mhz: float) -> set[float]:
    """Every clock that `choose_pll` can give, in MHz."""
    return {pll.mhz for pll in _settings(family, input_mhz)}


def choose_pll(family: str, input_mhz: float, mhz: float, *, at_least: bool = False) -> Pll:
    """The setting nearest to `mhz`, or the nearest that is not below it."""
    if not (math.isfinite(mhz) and _LOWEST_MHZ <= mhz <= _HIGHEST_MHZ):
        raise InputError(f"--freq is in MHz, from {_LOWEST_MHZ} to {_HIGHEST_MHZ}, not {mhz:g}")
    usable = [pll for pll in _settings(family, input_mhz) if pll.mhz >= mhz or not at_least]
    if not usable:
        raise InputError(f"the {family} PLL cannot lock to a {input_mhz:g} MHz clock")
    # Among equals, a fast phase detector and a centred oscillator give the least jitter.
    centre = sum(_LIMITS[family].vco) / 2
    return min(usable, key=lambda p: (abs(p.mhz - mhz), p.divide, abs(p.vco_mhz - centre)))


def _ecp5(pll: Pll, source: Value, clock: Signal, locked: Signal) -> Instance:
    """CLKOP only closes the loop, which leaves the divider of CLKOS free."""
    feedback = Signal()
    tied = ("RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC", "ENCLKOP", "ENCLKOS")
    return Instance(
        "EHXPLLL",
        *[("i", port, Const(0)) for port in tied],
        *[("i", port, Const(1)) for port in ("PHASEDIR", "PHASESTEP", "PHASELOADREG")],
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_CLKI_DIV=pll.divide,
        p_CLKFB_DIV=1,
        p_FEEDBK_PATH="CLKOP",
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=pll.multiply,
        p_CLKOP_CPHASE=pll.multiply - 1,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=pll.output,
        p_CLKOS_CPHASE=pll.output - 1,
        i_CLKI=source,
        i_CLKFB=feedback,
        o_CLKOP=feedback,
        o_CLKOS=clock,
        o_LOCK=locked,
    )


def _ice40(pll: Pll, source: Value | IOValue, clock: Signal, locked: Signal) -> Instance:
    on_pad = isinstance(source, IOValue)
    compared = pll.input_mhz / pll.divide
    return Instance(
        "SB_PLL40_PAD" if on_pad else "SB_PLL40_CORE",
        ("i", "PACKAGEPIN" if on_pad else "REFERENCECLK", source),
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=pll.divide - 1,
        p_DIVF=pll.multiply - 1,
        p_DIVQ=pll.output.bit_length() - 1,
        p_FILTER_RANGE=1 + sum(compared >= edge for edge in (17, 26, 44, 66, 101)),
        i_RESETB=Const(1),
        i_BYPASS=Const(0),
        o_PLLOUTGLOBAL=clock,
        o_LOCK=locked,
    )


def _gowin(pll: Pll, source: Value, clock: Signal, locked: Signal) -> Instance:
    tied = {"RESET": 1, "RESET_P": 1, "CLKFB": 1, "FBDSEL": 6, "IDSEL": 6, "ODSEL": 6}
    tied |= {"PSDA": 4, "DUTYDA": 4, "FDLY": 4}
    return Instance(
        "rPLL",
        *[("i", port, Const(0, width)) for port, width in tied.items()],
        p_FCLKIN=f"{pll.input_mhz:g}",
        p_IDIV_SEL=pll.divide - 1,
        p_FBDIV_SEL=pll.multiply // pll.output - 1,
        p_ODIV_SEL=pll.output,
        i_CLKIN=source,
        o_CLKOUT=clock,
        o_LOCK=locked,
    )


def _xc7(pll: Pll, source: Value, clock: Signal, locked: Signal) -> Instance:
    feedback = Signal()
    return Instance(
        "PLLE2_BASE",
        p_CLKIN1_PERIOD=1000 / pll.input_mhz,
        p_DIVCLK_DIVIDE=pll.divide,
        p_CLKFBOUT_MULT=pll.multiply,
        p_CLKOUT0_DIVIDE=pll.output,
        i_CLKIN1=source,
        i_RST=Const(0),
        i_PWRDWN=Const(0),
        i_CLKFBIN=feedback,
        o_CLKFBOUT=feedback,
        o_CLKOUT0=clock,
        o_LOCKED=locked,
    )


_PRIMITIVES = {"ecp5": _ecp5, "ice40": _ice40, "gowin": _gowin, "xc7": _xc7}

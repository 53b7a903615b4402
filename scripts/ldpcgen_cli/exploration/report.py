"""What `explore` found, as tables, as JSON and as a figure."""

from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from rich.table import Table

from ldpcgen.simulation.threshold import Threshold

from ..output import print_summary
from ..ratetable import plain_table, print_whole, scientific
from . import losses
from .losses import Candidate
from .tradeoffs import ESTIMATED, Tradeoff

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AIMS = {"smallest": "smallest", "fastest": "fastest", "most_per_lut": "most Mb/s per LUT"}


@dataclass(frozen=True, kw_only=True)
class Report:
    """`basis` says what the estimates assume, and `needs` what the `picks` had to meet."""

    code: str
    fer: float
    iterations: int
    reference: Threshold
    thresholds: dict[Candidate, Threshold | None]
    tradeoffs: list[Tradeoff]
    picks: dict[str, Tradeoff]
    basis: str
    needs: str

    @property
    def _conditions(self) -> str:
        return f"FER {scientific(self.fer, 1)} with up to {self.iterations} iterations"

    def to_dict(self) -> dict[str, Any]:
        unreached = dict.fromkeys(vars(self.reference))
        return {
            "code": self.code,
            "fer": self.fer,
            "iterations": self.iterations,
            "reference": vars(self.reference),
            "arithmetics": [
                {"rule": c.rule, "bits": c.widths, "warnings": c.cautions}
                | (vars(threshold) if threshold else unreached)
                for c, threshold in self.thresholds.items()
            ],
            "designs": [vars(tradeoff) for tradeoff in self.tradeoffs],
            "estimated": ESTIMATED,
            "picks": {aim: vars(tradeoff) for aim, tradeoff in self.picks.items()},
        }

    def print(self, everything: bool) -> None:
        print(f"{self.code}: Eb/N0 for {self._conditions}, simulated")
        print_whole(self._losses())
        for candidate in self.thresholds:
            for caution in candidate.cautions:
                print(f"! {candidate.rule} {candidate.widths}: {caution}")
        shown = [t for t in self.tradeoffs if t.best or everything or t in self.picks.values()]
        print(f"\n{len(shown)} of {len(self.tradeoffs)} designs", end="")
        print("" if everything else " (--all shows the rest)")
        print_whole(_designs(shown))
        print("* a best trade-off: no other design is as good in loss, LUTs and Mb/s")
        print(f"~ an estimate, {self.basis}; `ldpcgen build` measures")
        print("Mb/s is at the iteration limit; early is with early stop, at the Eb/N0 above")
        if not self.picks:
            print(f"\nNo design {self.needs}.")
            return
        print(f"\nFor a design that {self.needs}, give `generate` or `flow`:")
        print_summary({_AIMS[aim]: self._options(t) for aim, t in self.picks.items()})

    def _options(self, tradeoff: Tradeoff) -> str:
        return (
            f"--lanes {tradeoff.lanes} --rule {tradeoff.rule} --bits {tradeoff.bits} "
            f"--iterations {self.iterations}"
        )

    def _losses(self) -> Table:
        def cells(threshold: Threshold | None) -> list[str]:
            if threshold is None:
                return ["", "", f">{losses.MOST_LOSS_DB:g}", ""]
            return [
                f"{threshold.ebn0_db:.2f}",
                f"{threshold.margin_db:.2f}",
                f"{threshold.ebn0_db - self.reference.ebn0_db:z.2f}",
                f"{threshold.mean_iterations:.1f}",
            ]

        table = plain_table("rule", "bits", "Eb/N0", "+/-", "loss, dB", "iter.", "")
        table.add_row("spa", "float", *cells(self.reference))
        for c, threshold in self.thresholds.items():
            table.add_row(c.rule, c.widths, *cells(threshold), "!" if c.cautions else "")
        return table

    def figure(self) -> "Figure":
        from matplotlib.artist import Artist
        from matplotlib.lines import Line2D
        from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

        from ..plotting import canvas

        reached = [t for t in self.tradeoffs if t.loss_db is not None]
        colours = _cycled([t.rule for t in self.tradeoffs], canvas.COLOURS)
        markers = _cycled(sorted(t.bits for t in self.tradeoffs), canvas.MARKERS)
        views = [("luts", "loss_db"), ("mbps", "loss_db"), ("luts", "mbps")]
        names = {
            "luts": "LUTs (estimated)",
            "mbps": "Mb/s at the iteration limit (estimated)",
            "loss_db": "Coding loss, dB (simulated)",
        }
        with canvas.paper_style():
            figure, panels = canvas.new_figure(3, panel=(3.3, 3.9))
            for axes, (x, y) in zip(panels, views, strict=True):
                for t in reached:
                    axes.plot(
                        getattr(t, x),
                        getattr(t, y),
                        marker=markers[t.bits],
                        markersize=5 if t.best else 4,
                        markeredgewidth=0.7,
                        color=colours[t.rule],
                        markerfacecolor=colours[t.rule] if t.best else "none",
                        alpha=0.25 if t.fits is False else 1,
                        zorder=2 + t.best,
                    )
                axes.set(xlabel=names[x], ylabel=names[y])
                for axis, name in (axes.xaxis, x), (axes.yaxis, y):
                    values = [getattr(t, name) for t in reached] or [1]
                    if name != "loss_db" and max(values) > 8 * min(values):
                        axes.set(**{f"{axis.axis_name}scale": "log"})
                        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                        axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
                        axis.set_minor_formatter(NullFormatter())
                axes.margins(0.12)
                canvas.add_grid(axes)
            for lanes, group in groupby(reached, key=lambda t: t.lanes):
                t = min(group, key=lambda t: (-t.mbps, t.luts))
                panels[2].annotate(
                    f"{lanes} lanes", (t.luts, t.mbps), (-4, 6), textcoords="offset points", size=8
                )

            def key(colour: str = "0.3", marker: str = "o", **style: Any) -> Artist:
                return Line2D([], [], color=colour, marker=marker, linestyle="", **style)

            entries = [(key(colour), rule) for rule, colour in colours.items()]
            entries += [(key(marker=marker), f"{bits} bits") for bits, marker in markers.items()]
            entries.append((key(marker=""), "filled: a best trade-off"))
            if any(t.fits is False for t in reached):
                entries.append((key(marker=""), "pale: does not fit"))
            canvas.add_legend(figure, entries, loc="outside lower center", ncols=5, frameon=False)
            title = f"{self.code}: {self._conditions}; estimates {self.basis}"
            figure.suptitle(title, parse_math=False)
        return figure


def _cycled(names: list[str], styles: tuple[str, ...]) -> dict[str, str]:
    return {name: styles[i % len(styles)] for i, name in enumerate(dict.fromkeys(names))}


def _designs(shown: list[Tradeoff]) -> Table:
    table = plain_table(
        "lanes", "rule", "bits", "loss", "~LUTs", "~BRAMs", "~MHz", "~Mb/s", "~early", ""
    )
    for t in shown:
        table.add_row(
            str(t.lanes),
            t.rule,
            t.bits,
            f">{losses.MOST_LOSS_DB:g}" if t.loss_db is None else f"{t.loss_db:z.2f}",
            str(t.luts),
            str(t.brams),
            f"{t.clock_mhz:.0f}",
            f"{t.mbps:.1f}",
            "" if t.mbps_early_stop is None else f"{t.mbps_early_stop:.1f}",
            "*" if t.best else "too big" if t.fits is False else "",
        )
    return table

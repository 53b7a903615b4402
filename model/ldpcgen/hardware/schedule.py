"""Which bit each lane touches in each slot. How the bit gets there is the gateware's business."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..decoding.graph import Graph


class Slot(NamedTuple):
    """One clock's bits, in a grid where bit (row, column) has index `row * width + column`.

    Lane 0 takes (row, column). Each further lane takes the bit below if `down`, and otherwise
    the bit to the right, wrapping at the end of the row.
    """

    row: int
    column: int
    down: bool = False


class Layer(NamedTuple):
    """Checks that share no bit, one per lane. Bit l of `active` says that lane l has one."""

    active: int
    slots: tuple[Slot, ...]


IDLE = -1  # in a table: the lane has no edge in this slot


class AnySchedule:
    """The layers of one iteration, in decoding order, for a code of `n` bits."""

    n: int
    lanes: int
    tables: tuple[NDArray[np.int64], ...]  # each layer's bits, by lane and slot

    @property
    def slots(self) -> int:
        """The clocks that an iteration takes if nothing stalls."""
        return sum(table.shape[1] for table in self.tables)

    @property
    def layer_count(self) -> int:
        return len(self.tables)

    @cached_property
    def graph(self) -> Graph:
        """The same decoding, one check after another."""
        degrees = np.concatenate([(table != IDLE).sum(axis=1) for table in self.tables])
        return Graph(
            self.n,
            np.concatenate([[0], np.cumsum(degrees[degrees > 0])]).astype(np.int32),
            np.concatenate([table[table != IDLE] for table in self.tables]).astype(np.int32),
        )

    def decodes(self, H: Any) -> bool:
        """Whether the layers hold just the rows of `H`, and no layer touches a bit twice."""

        def checks(graph: Graph) -> list[bytes]:
            return sorted(np.sort(graph.bits[a:b]).tobytes() for a, b in pairwise(graph.starts))

        layers = (table[table != IDLE] for table in self.tables)
        return (
            H.shape[1] == self.n
            and all(0 < np.unique(bits).size == bits.size for bits in layers)
            and checks(self.graph) == checks(Graph.of(H))
        )


@dataclass(frozen=True, eq=False)
class TableSchedule(AnySchedule):
    """Any lane may touch any bit in any slot."""

    n: int
    lanes: int
    tables: tuple[NDArray[np.int64], ...]

    def to_dict(self) -> dict[str, Any]:
        return {"n": self.n, "lanes": self.lanes, "tables": [t.tolist() for t in self.tables]}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        tables = tuple(np.array(table) for table in data["tables"])
        for table in tables:
            if table.ndim != 2 or len(table) != data["lanes"] or table.dtype.kind != "i":
                raise ValueError("a layer of the schedule lacks a row of bits for each lane")
            if not IDLE <= table.min() <= table.max() < data["n"]:
                raise ValueError("the schedule is not the code's")
        return cls(data["n"], data["lanes"], tables)


@dataclass(frozen=True)
class Schedule(AnySchedule):
    """Each slot is a run of bits, in a grid of `rows` by `width`. Rotations suffice for that."""

    rows: int
    width: int
    lanes: int
    layers: tuple[Layer, ...]

    @property
    def n(self) -> int:  # type: ignore[override]
        return self.rows * self.width

    def active_lanes(self, layer: Layer) -> list[int]:
        return [lane for lane in range(self.lanes) if layer.active >> lane & 1]

    def bits(self, layer: Layer) -> NDArray[np.int64]:
        """The index of the bit that each active lane touches in each slot: (lanes, slots)."""
        lane = np.array(self.active_lanes(layer))[:, None]
        row, column, down = np.array(layer.slots, dtype=np.int64).T
        return (row + lane * down) * self.width + (column + lane * (1 - down)) % self.width

    @cached_property
    def tables(self) -> tuple[NDArray[np.int64], ...]:  # type: ignore[override]
        tables = tuple(np.full((self.lanes, len(layer.slots)), IDLE) for layer in self.layers)
        for table, layer in zip(tables, self.layers, strict=True):
            table[self.active_lanes(layer)] = self.bits(layer)
        return tables

    def decodes(self, H: Any) -> bool:
        return self.width % self.lanes == 0 and super().decodes(H)

    def to_dict(self) -> dict[str, Any]:
        layers = [
            {
                "active": f"{layer.active:x}",
                "slots": [[slot.row, slot.column, int(slot.down)] for slot in layer.slots],
            }
            for layer in self.layers
        ]
        return {"rows": self.rows, "width": self.width, "lanes": self.lanes, "layers": layers}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        layers = tuple(
            Layer(
                int(layer["active"], 16),
                tuple(Slot(row, column, bool(down)) for row, column, down in layer["slots"]),
            )
            for layer in data["layers"]
        )
        return cls(data["rows"], data["width"], data["lanes"], layers)

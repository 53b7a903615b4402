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


@dataclass(frozen=True)
class Schedule:
    """The layers of one iteration, in decoding order, on a grid of `rows` by `width` bits."""

    rows: int
    width: int
    lanes: int
    layers: tuple[Layer, ...]

    @property
    def slots(self) -> int:
        """The clocks that an iteration takes if nothing stalls."""
        return sum(len(layer.slots) for layer in self.layers)

    def active_lanes(self, layer: Layer) -> list[int]:
        return [lane for lane in range(self.lanes) if layer.active >> lane & 1]

    def bits(self, layer: Layer) -> NDArray[np.int64]:
        """The index of the bit that each active lane touches in each slot: (lanes, slots)."""
        lane = np.array(self.active_lanes(layer))[:, None]
        row, column, down = np.array(layer.slots, dtype=np.int64).T
        return (row + lane * down) * self.width + (column + lane * (1 - down)) % self.width

    @cached_property
    def graph(self) -> Graph:
        """The same decoding, one check after another."""
        tables = [self.bits(layer) for layer in self.layers]
        degrees = np.concatenate([np.full(len(table), table.shape[1]) for table in tables])
        return Graph(
            self.rows * self.width,
            np.concatenate([[0], np.cumsum(degrees)]).astype(np.int32),
            np.concatenate([table.ravel() for table in tables]).astype(np.int32),
        )

    def decodes(self, H: Any) -> bool:
        """Whether the layers hold just the rows of `H`, and no layer touches a bit twice."""

        def checks(graph: Graph) -> list[bytes]:
            return sorted(np.sort(graph.bits[a:b]).tobytes() for a, b in pairwise(graph.starts))

        return (
            self.rows * self.width == H.shape[1]
            and self.width % self.lanes == 0
            and all(np.unique(bits).size == bits.size for bits in map(self.bits, self.layers))
            and checks(self.graph) == checks(Graph.of(H))
        )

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

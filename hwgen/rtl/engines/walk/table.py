"""A ROM of named integer columns, each only as wide as its values."""

from collections.abc import Mapping, Sequence

from amaranth import Const, Module, Signal, Value
from amaranth.lib import data

from hwgen.rtl.datapath import shape_of
from hwgen.rtl.memories import read_rom

Row = Mapping[str, int | None]


class Table:
    """None stands where a value doesn't matter. A column with one value is a constant."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self._bounds = {}
        for name in rows[0]:
            values = [value for row in rows if (value := row[name]) is not None] or [0]
            self._bounds[name] = (min(values), max(values))
        self._stored = {name: shape_of(*b) for name, b in self._bounds.items() if b[0] != b[1]}

    @property
    def bits(self) -> int:
        return len(self.rows) * sum(int(shape.width) for shape in self._stored.values())

    def bounds(self, column: str) -> tuple[int, int]:
        return self._bounds[column]

    def without(self, column: str) -> "Table":
        return Table([{key: row[key] for key in row if key != column} for row in self.rows])

    def read(self, m: Module, name: str, address: Value, enable: Value) -> dict[str, Value]:
        """The columns of the row that ``address`` named at the last enabled clock edge."""
        fields = {key: Const(low, shape_of(low, low)) for key, (low, _) in self._bounds.items()}
        if not self._stored:
            return fields
        layout = data.StructLayout(self._stored)
        words = [
            sum((row[key] or 0) % (1 << field.width) << field.offset for key, field in layout)
            for row in self.rows
        ]
        word = layout(read_rom(m, name, layout.size, words, address, enable))
        for key, shape in self._stored.items():
            fields[key] = Signal(shape, name=key)
            m.d.comb += fields[key].eq(word[key])
        return fields

"""From finished sums to output codes: bias, rounding, activation, saturation."""

from collections.abc import Mapping, Sequence

from amaranth import Array, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.arithmetic import add, saturate, shift_right
from hwgen.rtl.blocks.piecewise import piecewise
from hwgen.rtl.datapath import Datapath, Wire, shape_of
from hwgen.rtl.delays import Delays
from hwgen.rtl.folded.program import Program


class Narrow(wiring.Component):
    """One unit for all PEs. Takes a sum every cycle, and answers ``latency`` cycles later.

    Neither stream stalls. ``start`` takes it to a pass's first channel.
    """

    def __init__(
        self, program: Program, descriptor: Mapping[str, Value], *, delays: Delays, clock_mhz: float
    ) -> None:
        code = shape_of(min(f.low for f in program.formats), max(f.high for f in program.formats))
        super().__init__(
            {
                "start": In(1),
                "i": In(stream.Signature(shape_of(*program.sum_bounds), always_ready=True)),
                "o": Out(stream.Signature(code, always_ready=True)),
            }
        )
        # Built here, not in elaborate(), because the latency is known only afterwards.
        self._m = m = Module()
        self._valid: list[Value] = [self.i.valid]
        self._path = path = Datapath(m, delays=delays, clock_mhz=clock_mhz, enable=self._valid_at)

        at = program.drain_loops.build(
            m, descriptor, start=self.start, advance=self.i.valid, endless=True
        )
        row = program.settings.read(m, "settings", at.tracks["setting"], self.i.valid)
        bias, shift = (
            Wire(row[name], *program.settings.bounds(name), stage=1, arrival=delays.ram)
            for name in ("bias", "shift")
        )
        total = path.at(Wire(self.i.payload, *program.sum_bounds), 1)
        rounded = self._shift(add(path, total, bias), shift)
        curved = self._pick(
            descriptor["curve"],
            [
                piecewise(path, saturate(path, rounded, curve.input), curve) if curve else rounded
                for curve in program.curves
            ],
        )
        result = self._pick(
            descriptor["format"], [saturate(path, curved, format) for format in program.formats]
        )
        self.latency = result.stage + 1
        m.d.comb += [
            self.o.payload.eq(path.at(result, self.latency).value),
            self.o.valid.eq(self._valid_at(self.latency)),
        ]

    def _shift(self, total: Wire, amount: Wire) -> Wire:
        if amount.is_constant:
            return shift_right(total, amount.low)
        return self._path.compute(
            "rounded",
            lambda value, by: value >> by,
            [total, amount],
            low=min(total.low >> amount.low, total.low >> amount.high),
            high=max(total.high >> amount.low, total.high >> amount.high),
            delay=self._path.delays.lut * amount.bits,
        )

    def _pick(self, index: Value, options: Sequence[Wire]) -> Wire:
        """``index`` stands still during a pass, so it needs no pipeline registers."""
        if len(options) == 1:
            return options[0]
        return self._path.compute(
            "picked",
            lambda *values: Array(values)[index],
            options,
            low=min(option.low for option in options),
            high=max(option.high for option in options),
            delay=self._path.delays.logic(2 * len(options)),
        )

    def _valid_at(self, stage: int) -> Value:
        while len(self._valid) <= stage:
            self._valid.append(Signal(name=f"valid_{len(self._valid)}"))
            self._m.d.sync += self._valid[-1].eq(self._valid[-2])
        return self._valid[stage]

    def elaborate(self, platform: object) -> Module:
        return self._m

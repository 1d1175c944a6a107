"""From finished sums to output codes: bias, rounding, activation, saturation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from amaranth import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Format, Piecewise
from hwgen.rtl.arithmetic import add, saturate, shift_right
from hwgen.rtl.blocks.piecewise import piecewise
from hwgen.rtl.datapath import Datapath, Wire, bit_range, shape_of
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.folded.words import Words
from hwgen.targets.fabric import Delays


class Requantiser(wiring.Component):
    """One unit for all PEs. Takes a sum every cycle, and answers ``latency`` cycles later.

    Neither stream stalls. ``start`` takes it to a pass's first channel. ``biases`` replace those of
    the program's settings.
    """

    def __init__(
        self,
        program: Program,
        descriptor: Mapping[str, Value],
        *,
        delays: Delays,
        clock_mhz: float,
        biases: Words | None = None,
    ) -> None:
        code = shape_of(min(f.low for f in program.formats), max(f.high for f in program.formats))
        super().__init__(
            {
                "start": In(1),
                "i": In(stream.Signature(shape_of(*program.total_bounds), always_ready=True)),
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
        bias, shift = self._read_settings(program, at.tracks["setting"], biases)
        total = path.at(Wire(self.i.payload, *program.total_bounds), 1)
        rounded = self._shift(add(path, total, bias), shift)
        curve = descriptor["curve"]
        options = [self._curve(rounded, c, curve == k) for k, c in enumerate(program.curves)]
        result = self._saturate(self._pick(curve, options), descriptor["format"], program.formats)
        self.latency = result.stage + 1
        m.d.comb += [
            self.o.payload.eq(path.at(result, self.latency).value),
            self.o.valid.eq(self._valid_at(self.latency)),
        ]

    def _read_settings(
        self, program: Program, address: Value, biases: Words | None
    ) -> tuple[Wire, Wire]:
        m, table = self._m, program.settings
        row = (table.without("bias") if biases else table).read(
            m, "settings", address, self.i.valid
        )
        if biases:
            m.submodules.biases = biases
            m.d.comb += [biases.address.eq(address), biases.read.eq(self.i.valid)]
            bias = Wire.of(biases.data.as_signed())
        else:
            bias = Wire(row["bias"], *table.bounds("bias"))
        shift, arrival = Wire(row["shift"], *table.bounds("shift")), self._path.delays.ram
        return replace(bias, stage=1, arrival=arrival), replace(shift, stage=1, arrival=arrival)

    def _curve(self, rounded: Wire, curve: Piecewise | None, chosen: Value) -> Wire:
        """A curve that the pass doesn't use sees zeros, and so holds still."""
        if curve is None:
            return rounded
        x = saturate(self._path, rounded, curve.input)
        low, high, delay = min(x.low, 0), max(x.high, 0), self._path.delays.lut / 2
        x = self._path.compute(
            "argument", lambda value: Mux(chosen, value, 0), [x], low=low, high=high, delay=delay
        )
        return piecewise(self._path, x, curve)

    def _saturate(self, wire: Wire, index: Value, formats: Sequence[Format]) -> Wire:
        """One clamp serves all formats, under a mask of the bits that the pass's format keeps."""
        low, high = min(f.low for f in formats), max(f.high for f in formats)
        wire = saturate(self._path, wire, Format.holding(low, high))
        if len(formats) == 1:
            return wire
        shape = shape_of(low, high)
        mask, signed = Signal(shape.width, reset_less=True), Signal(reset_less=True)
        self._m.d.sync += [
            mask.eq(Array(format.high for format in formats)[index]),
            signed.eq(Array(int(format.signed) for format in formats)[index]),
        ]

        def clamp(value: Value) -> Value:
            negative = value[-1] if wire.low < 0 else Const(0)
            bits = bit_range(value, 0, shape.width)
            over = ((bits ^ negative.replicate(shape.width)) & ~mask).any()
            return Mux(negative & ~signed, 0, Mux(over, mask ^ negative.replicate(len(mask)), bits))

        delay = self._path.delays.logic(2 * shape.width) + self._path.delays.lut
        return self._path.compute("code", clamp, [wire], low=low, high=high, delay=delay)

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

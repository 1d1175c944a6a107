"""``hwgen_board``: a design between a board's pins."""

from amaranth import ClockDomain, Const, DomainRenamer, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.system import clocks
from hwgen.rtl.system.always_on import EVENTS, AlwaysOn
from hwgen.rtl.system.cores import Core, MonitorCore
from hwgen.rtl.system.serial_link import CORE_STATUS, SerialLink
from hwgen.targets.board import SENSOR_BUS, is_input
from hwgen.targets.boards import Chip


class BoardTop(wiring.Component):
    """A port for each of the board's pins, and three clocks, each gated from the one before.

    ``base_clk`` always runs. ``link_clk`` runs while a byte or a sample is dealt with, and
    ``network_clk``, inside ``core``, while the network works. With ``flags`` the class LEDs show
    the decision's own bits: a label each, or none where nothing is decided.
    """

    def __init__(self, chip: Chip, core: Core, classes: int, *, flags: bool = False) -> None:
        self._flags = flags
        self._chip, self._core, self._classes = chip, core, classes
        super().__init__({port: (In if is_input(port) else Out)(1) for port in chip.board.pins})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chip, core = self._chip, self._core
        is_monitor = isinstance(core, MonitorCore)
        m.domains.base = base = ClockDomain(reset_less=True)
        m.domains.link = link_domain = ClockDomain()
        # The same clock. A new session resets the core, but not the link.
        m.domains.core = core_domain = ClockDomain()
        always_on = AlwaysOn(chip.clock_hz, sensors=is_monitor)
        link = SerialLink(
            bit_cycles=chip.bit_cycles,
            identity=chip.identity,
            result_bytes=core.result_bytes,
            expires=is_monitor,
        )
        m.submodules.always_on = DomainRenamer("base")(always_on)
        m.submodules.link = DomainRenamer("link")(link)
        m.submodules.core = DomainRenamer("core")(core)
        for port in ("uart_rx", "button_reset", "sensor_pulse", *SENSOR_BUS):
            if (pin := chip.board.pins.get(port)) is not None:
                m.d.comb += getattr(always_on, port).eq(getattr(self, port) ^ pin.inverted)

        cross = clocks.Crossing(m, "base", chip.board.target)
        events = EVENTS(cross(always_on.events.as_value(), "events", init=1))
        stays_awake = Signal(init=1)
        m.d.link += stays_awake.eq(events.as_value().any() | link.busy | core.working)
        self._make_clocks(m, base.clk, always_on.wake | stays_awake, link_domain.clk)
        m.d.comb += [
            link_domain.rst.eq(events.reset),
            core_domain.clk.eq(link_domain.clk),
            core_domain.rst.eq(link.restart),
            link.line.eq(cross(always_on.line, "line", init=1)),
            link.fell.eq(events.fell),
            link.second.eq(events.second),
        ]
        wiring.connect(m, link.data, core.data)
        wiring.connect(m, link.weights, core.weights)
        wiring.connect(m, core.results, link.results)
        m.d.comb += [getattr(link, name).eq(getattr(core, name)) for name in CORE_STATUS]
        if isinstance(core, MonitorCore):
            m.d.comb += [
                core.source.replaying.eq(link.session),
                core.source.live.payload.eq(always_on.word),
                core.source.live.valid.eq(events.word),
                core.source.live_pulse.eq(cross(always_on.pulse, "pulse")),
                core.source.tick.eq(events.tick),
                core.source.second.eq(events.second),
            ]
        self._drive_pins(m, link.tx, always_on.life, events.tick)
        return m

    def _make_clocks(self, m: Module, base_clk: Value, enable: Value, link_clk: Value) -> None:
        source = self.clk
        if self._chip.divider > 1:
            source = Signal(name="divided")
            m.submodules.divider = clocks.clock_divider(self.clk, source, self._chip.divider)
        m.submodules.buffer = clocks.clock_buffer(source, base_clk)
        in_fabric = clocks.gates_in_fabric(self._chip.board.target)
        m.submodules.gate = clocks.clock_gate(base_clk if in_fabric else source, enable, link_clk)
        # The power estimate finds the clocks in the netlist by these names.
        for name, clk in (("probe_base_clk", base_clk), ("probe_link_clk", link_clk)):
            m.d.comb += Signal(name=name, attrs={"keep": 1}).eq(clk)

    def _drive_pins(self, m: Module, tx: Value, life: Value, tick: Value) -> None:
        core, board = self._core, self._chip.board
        # A beat lasts one sample, which is too short to see.
        glow = Signal(5)
        with m.If(core.beat):
            m.d.link += glow.eq(-1)
        with m.Elif(tick & (glow != 0)):
            m.d.link += glow.eq(glow - 1)
        shown = Mux(core.judged & ~core.no_signal, self._class_pattern(), 0)
        levels = {
            "uart_tx": tx,
            "led_life": life,
            "led_alarm": core.alarm,
            "led_no_signal": core.no_signal,
            "led_beat": glow != 0,
            **{port: shown.bit_select(at, 1) for at, port in enumerate(board.class_leds)},
        }
        for port, level in levels.items():
            if (pin := board.pins.get(port)) is not None:
                m.d.comb += getattr(self, port).eq(level ^ pin.inverted)
        m.d.comb += [
            getattr(self, port).eq(not board.pins[port].inverted) for port in board.held_high
        ]

    def _class_pattern(self) -> Value:
        """A class is never all dark, which stands for no decision."""
        if self._flags:
            return self._core.latest
        leds = len(self._chip.board.class_leds)
        latest = self._core.latest[: max((self._classes - 1).bit_length(), 1)]
        if self._classes <= leds:
            return Const(1, leds) << latest
        all_lit = (1 << leds) - 1
        return Mux(latest < all_lit, latest + 1, all_lit)

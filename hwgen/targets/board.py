"""A board, and a design on it. Data only."""

from dataclasses import dataclass, field, replace
from typing import Any

# A board file's key, and the port of the top module. Each of ``LISTS`` gives ports ``<port>_<i>``.
INPUTS = {
    "clock": "clk",
    "uart_rx": "uart_rx",
    "reset": "button_reset",
    "sensor_pulse": "sensor_pulse",
    "sensor_cs": "sensor_cs",
    "sensor_sck": "sensor_sck",
    "sensor_sdi": "sensor_sdi",
}
OUTPUTS = {
    "uart_tx": "uart_tx",
    "life": "led_life",
    "alarm": "led_alarm",
    "no_signal": "led_no_signal",
    "beat": "led_beat",
    "class": "led_class",
    "high": "held_high",
}
LISTS = ("class", "high")
SENSOR_BUS = ("sensor_cs", "sensor_sck", "sensor_sdi")
_MONITOR_ONLY = ("sensor_pulse", *SENSOR_BUS, "led_beat")


@dataclass(frozen=True, kw_only=True)
class Pin:
    """``site`` is the package's name for it, and ``label`` the board file's."""

    site: str
    label: str
    inverted: bool = False
    attributes: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Board:
    """``pins`` has one for each port of the top module. ``baud`` is the highest rate to use."""

    name: str
    title: str
    target: str
    device: str
    package: str
    speed: str
    oscillator_mhz: float
    baud: int
    pins: dict[str, Pin]
    programmer: str | None = None
    cable: str | None = None
    io_standard: str = "LVCMOS33"
    config_voltage: float | None = None

    @property
    def class_leds(self) -> list[str]:
        return [port for port in self.pins if port.startswith(OUTPUTS["class"])]

    @property
    def held_high(self) -> list[str]:
        return [port for port in self.pins if port.startswith(OUTPUTS["high"])]

    def without_sensors(self) -> "Board":
        pins = {port: pin for port, pin in self.pins.items() if port not in _MONITOR_ONLY}
        return replace(self, pins=pins)


@dataclass(frozen=True, kw_only=True)
class Chip:
    """A design on a board. The oscillator, divided by ``divider``, is its clock."""

    board: Board
    divider: int
    baud: int
    identity: int

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Chip":
        pins = {port: Pin(**pin) for port, pin in fields["board"]["pins"].items()}
        return cls(**{**fields, "board": Board(**{**fields["board"], "pins": pins})})

    @property
    def clock_hz(self) -> float:
        return self.board.oscillator_mhz * 1e6 / self.divider

    @property
    def bit_cycles(self) -> int:
        return round(self.clock_hz / self.baud)


def is_input(port: str) -> bool:
    return port in INPUTS.values()


def pull(port: str, pin: Pin) -> str | None:
    """The resistor that makes an open input rest: a reset inactive, and any other one high."""
    if not is_input(port) or port == "clk":
        return None
    rests_low = port in ("button_reset", "uart_rx") and pin.inverted == (port == "uart_rx")
    return "DOWN" if rests_low else "UP"

"""Board files: TOML that names a device and its pins. Reading one runs none of its content."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from hwgen.errors import InputError
from hwgen.formats.tables.text import read_text
from hwgen.targets import FAMILIES, Family
from hwgen.targets.board import INPUTS, LISTS, OUTPUTS, SENSOR_BUS, Board, Pin
from hwgen.targets.boards.platforms import Platform, load_platform, suggestion

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[2] / "boards"
_KEYS = (
    *("title", "platform", "device", "package", "speed", "oscillator_mhz", "baud"),
    *("programmer", "cable", "io_standard", "config_voltage", "pins"),
)
_DEFAULT_BAUD = 115_200
_MOST_LISTED_PINS = 32
_WORD = r"[A-Za-z0-9][A-Za-z0-9_.-]*"
_SITE = r"[A-Za-z]{0,2}[0-9]{1,3}"


def board_names() -> list[str]:
    return sorted(path.stem for path in _ROOT.glob("*.toml"))


def load_board(board: str | os.PathLike[str]) -> Board:
    """A shipped board by its name, or a board file."""
    name = os.fspath(board)
    path = _ROOT / f"{name.lower()}.toml" if name.lower() in board_names() else Path(name)
    if not path.is_file():
        raise InputError(
            f"--board can't be {name!r}. Choose one of {', '.join(board_names())}, or name a "
            f"TOML file.{suggestion(name, board_names())}"
        )
    # Text copied from a web page often has no-break spaces.
    text = read_text(path).replace("\xa0", " ")
    try:
        return _board(path.stem, tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        curly = re.search("[“”‘’]", text)
        examples = f"The boards in {_ROOT} are examples."
        advice = 'Write straight quotes, like "this".' if curly else examples
        raise InputError(f"{path} is not valid TOML: {error}. {advice}") from error
    except ValueError as error:
        raise InputError(f"Can't use the board file {path}: {error}") from error


def _board(name: str, table: dict[str, Any]) -> Board:
    _check_keys(table, _KEYS, "")
    platform_name = _text(table, "platform", r"[\w.]+")
    platform = load_platform(platform_name) if platform_name else Platform()
    family, device = _device(_text(table, "device") or platform.device)
    labels = table.get("pins")
    if not isinstance(labels, dict):
        raise ValueError("it needs a [pins] table, with uart_rx and uart_tx at the least.")
    labels = {"clock": platform.default_clock, **labels}
    pins = _pins(labels, platform)
    oscillator = _number(table, "oscillator_mhz", 0.1, 400) or platform.clocks.get(
        pins["clk"].label
    )
    if oscillator is None:
        raise ValueError("it needs oscillator_mhz, the frequency on pins.clock.")
    if (voltage := _number(table, "config_voltage", 1.5, 3.3)) not in (None, 1.5, 1.8, 2.5, 3.3):
        raise ValueError(f"config_voltage must be 1.5, 1.8, 2.5 or 3.3, not {voltage}.")
    return Board(
        name=name,
        title=_text(table, "title", r"[^\x00-\x1f]{1,80}") or name,
        target=family.name,
        device=device,
        package=_package(family, _text(table, "package") or platform.package),
        speed=_speed(family, table.get("speed", platform.speed)),
        oscillator_mhz=float(oscillator),
        baud=round(_number(table, "baud", 9_600, 12_000_000) or _DEFAULT_BAUD),
        pins=pins,
        programmer=_text(table, "programmer"),
        cable=_text(table, "cable"),
        io_standard=(_text(table, "io_standard") or Board.io_standard).upper(),
        config_voltage=voltage,
    )


def _device(given: str | None) -> tuple[Family, str]:
    if given is None:
        raise ValueError("it needs a platform from amaranth-boards, or a device and a package.")
    known = [(family, device) for family in FAMILIES.values() for device in family.devices]
    for family, device in known:
        if device.upper() == given.upper():
            return family, device
    listed = ", ".join(device for _, device in known)
    raise ValueError(f"hwgen can't build for the {given}. It knows {listed}.")


def _package(family: Family, given: str | None) -> str:
    if given is None:
        raise ValueError("it needs the device's package, such as SG48, BG381 or CSG324.")
    names = family.packages
    if names is None:
        return given.upper()
    for package, alias in names.items():
        if given.upper() in (package, alias.upper()):
            return package
    raise ValueError(f"package can't be {given!r}. Choose one of {', '.join(names)}.")


def _speed(family: Family, given: object) -> str:
    grades = family.speeds
    grade = grades[0] if given is None else str(given).strip().lstrip("-").upper()
    if grade not in grades:
        choices = f"Choose one of {', '.join(grades)}" if grades[0] else "Leave it out"
        raise ValueError(f"speed can't be {given!r} on this device. {choices}.")
    return grade


def _pins(labels: dict[str, Any], platform: Platform) -> dict[str, Pin]:
    _check_keys(labels, [*INPUTS, *OUTPUTS], "pins.")
    for key in ("clock", "uart_rx", "uart_tx"):
        if labels.get(key) is None:
            raise ValueError(f"it needs pins.{key}.")
    if 0 < sum(key in labels for key in SENSOR_BUS) < len(SENSOR_BUS):
        raise ValueError(f"give all of pins.{', pins.'.join(SENSOR_BUS)}, or none.")
    pins: dict[str, Pin] = {}
    users: dict[str, str] = {}
    for key, port, label in _ports(labels):
        pins[port] = pin = _pin(key, label, platform)
        if pin.site in users:
            raise ValueError(f"pins.{users[pin.site]} and pins.{key} are both on pin {pin.site}.")
        users[pin.site] = key
    return pins


def _ports(labels: dict[str, Any]) -> Iterator[tuple[str, str, object]]:
    for key, port in (INPUTS | OUTPUTS).items():
        if key in LISTS and key in labels:
            pins = labels[key] if isinstance(labels[key], list) else [labels[key]]
            if len(pins) > _MOST_LISTED_PINS:
                raise ValueError(f"pins.{key} takes at most {_MOST_LISTED_PINS} pins.")
            yield from ((key, f"{port}_{index}", pin) for index, pin in enumerate(pins))
        elif key in labels:
            yield key, port, labels[key]


def _pin(key: str, given: object, platform: Platform) -> Pin:
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ValueError(f'pins.{key} must name one pin, like "led:0" or "G2", not {given!r}.')
    text = str(given).strip()
    label = text.removeprefix("!").strip()
    if label in platform.pins:
        pin = platform.pins[label]
    elif re.fullmatch(_SITE, label):
        pin = Pin(site=label.upper(), label=label)
    else:
        hint = suggestion(label, platform.pins) or ' Name a pin of the package, like "G2".'
        raise ValueError(f"pins.{key} is {label!r}, and the board has no such pin.{hint}")
    if platform.directions.get(label) == ("o" if key in INPUTS else "i"):
        way = "an input" if key in INPUTS else "an output"
        raise ValueError(f"pins.{key} needs {way} of the FPGA, and {label} points the other way.")
    if text.startswith("!") and key == "clock":
        raise ValueError("pins.clock can't be inverted.")
    return replace(pin, inverted=pin.inverted or text.startswith("!"))


def _check_keys(table: dict[str, Any], known: Iterable[str], where: str) -> None:
    known = list(known)
    for key in table:
        if key not in known:
            hint = suggestion(key.lower(), known) or f" The keys are {', '.join(known)}."
            if where and key in _KEYS:
                hint = " Move it above [pins]."
            elif not where and key in INPUTS | OUTPUTS:
                hint = " Move it below [pins]."
            raise ValueError(f"there is no key {where + key!r}.{hint}")


def _text(table: dict[str, Any], key: str, pattern: str = _WORD) -> str | None:
    """The pattern keeps a value from acting as code in a script or a command."""
    value = table.get(key)
    if value is None or value == "":
        return None
    if not isinstance(value, str) or not re.fullmatch(pattern, value.strip()):
        raise ValueError(f"{key} must be a plain name in quotes, not {value!r}.")
    return value.strip()


def _number(table: dict[str, Any], key: str, low: float, high: float) -> float | None:
    value = table.get(key)
    if value is not None and (type(value) not in (int, float) or not low <= value <= high):
        raise ValueError(
            f"{key} must be a number from {low:,} to {high:,}, without quotes, not {value!r}."
        )
    return value

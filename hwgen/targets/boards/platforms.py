"""Pins and devices from amaranth-boards."""

import difflib
import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from hwgen.targets.board import Pin

_NO_BOARDS = {"extensions", "resources", "test"}


@dataclass(frozen=True, kw_only=True)
class Platform:
    """``pins`` has every single-ended pin under its label, and ``clocks`` the oscillators' MHz."""

    device: str | None = None
    package: str | None = None
    speed: str | None = None
    default_clock: str | None = None
    pins: dict[str, Pin] = field(default_factory=dict)
    directions: dict[str, str] = field(default_factory=dict)
    clocks: dict[str, float] = field(default_factory=dict)


def load_platform(name: str) -> Platform:
    """``name`` is ``module.Class``. Only the board modules of amaranth-boards can be named."""
    import amaranth_boards

    modules = {found.name for found in pkgutil.iter_modules(amaranth_boards.__path__)} - _NO_BOARDS
    module_name, _, class_name = name.removeprefix("amaranth_boards.").partition(".")
    if module_name not in modules:
        raise ValueError(
            f"amaranth-boards has no board {module_name!r}.{suggestion(module_name, modules)}"
        )
    classes = _platform_classes(module_name)
    if not class_name and len(classes) == 1:
        (class_name,) = classes
    if class_name not in classes:
        choices = ", ".join(f'"{module_name}.{known}"' for known in classes)
        raise ValueError(f"platform can't be {name!r}. Choose one of {choices}.")
    return _describe(classes[class_name])


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, sorted(known), n=3)
    return f" Did you mean {' or '.join(map(repr, close))}?" if close else ""


def _platform_classes(module_name: str) -> dict[str, Any]:
    from amaranth.build import Platform as AmaranthPlatform

    module = importlib.import_module(f"amaranth_boards.{module_name}")
    return {
        name: value
        for name, value in vars(module).items()
        if inspect.isclass(value)
        and issubclass(value, AmaranthPlatform)
        and value.__module__ == module.__name__
        and not name.startswith("_")
    }


def _describe(platform: Any) -> Platform:
    def plain(attribute: str, kind: type) -> Any:
        value = getattr(platform, attribute, None)
        return value if isinstance(value, kind) else None

    sites = {label: site for each in plain("connectors", list) or () for label, site in each}
    pins = {label: Pin(site=_site(label, sites), label=label) for label in sites}
    directions, clocks = {}, {}
    for resource in plain("resources", list) or ():
        for label, signal, attributes in _signals(f"{resource.name}:{resource.number}", resource):
            (wires,) = signal.ios
            pins[label] = Pin(
                site=_site(wires.names[0], sites),
                label=label,
                inverted=wires.invert,
                attributes={key: str(v) for key, v in attributes.items() if _is_plain(v)},
            )
            directions[label] = wires.dir
            if signal.clock is not None:
                clocks[label] = signal.clock.frequency / 1e6
    clock = plain("default_clk", str)
    return Platform(
        device=plain("device", str),
        package=plain("package", str),
        speed=plain("speed", str),
        default_clock=f"{clock}:0" if f"{clock}:0" in clocks else None,
        pins=pins,
        directions=directions,
        clocks=clocks,
    )


def _signals(
    label: str, signal: Any, inherited: dict[str, Any] | None = None
) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    from amaranth.build import Pins, Subsignal

    attributes = {**(inherited or {}), **signal.attrs}
    for part in signal.ios:
        if isinstance(part, Subsignal):
            yield from _signals(f"{label}:{part.name}", part, attributes)
        elif isinstance(part, Pins) and len(part) == 1:
            yield label, signal, attributes


def _site(name: str, connectors: dict[str, str]) -> str:
    """A connector may hang on another one."""
    while name in connectors:
        name = connectors[name]
    return name


def _is_plain(value: object) -> bool:
    return isinstance(value, str | int) and re.fullmatch(r"[\w.]+", str(value)) is not None

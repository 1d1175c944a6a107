"""The ``hwgen build`` command of a point, as a shell takes it."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from hwgen.commands.explore.space import Point
from hwgen.flow.options import BuildOptions
from hwgen.flow.source import Source


def shared_words(
    model: str | Path,
    source: Source,
    options: BuildOptions,
    files: dict[str, Path | None],
    ignore_columns: Sequence[str],
) -> list[str]:
    """Paths are absolute, so that the command works from any folder."""
    shipped = source.folder not in (None, Path(model))
    words = ["hwgen", "build", str(model if shipped else Path(model).absolute())]
    for flag, path in files.items():
        words += [flag, str(path.absolute())] if path else []
    words += [f"--ignore-column={name}" for name in ignore_columns]
    if options.task != BuildOptions.task:
        words += ["--task", options.task]
    if options.input_range is not None:
        words += ["--input-range", *map(str, options.input_range)]
    if options.target != BuildOptions.target:
        words += ["--target", options.target]
    if options.clock is not None:
        words += ["--clock", str(options.clock)]
    return words


def point_words(point: Point) -> list[str]:
    words = []
    for name, value in point.settings().items():
        words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    return words


def shell_line(words: Sequence[str]) -> str:
    return " ".join(map(_quote, words))


def _quote(word: str) -> str:
    """What a page can't show is spelt out, so that a copied command is still right."""
    if word.isprintable():
        return shlex.quote(word)
    plain = range(0x20, 0x7F)
    spelt = (chr(b) if b in plain and b not in b"'\\" else f"\\{b:03o}" for b in os.fsencode(word))
    return f"$'{''.join(spelt)}'"

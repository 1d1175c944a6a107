"""The ``hwgen build`` command of a point, as a shell takes it."""

import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from hwgen.commands.explore.options import OPTIONS
from hwgen.flow.options import BuildOptions, BuildRequest
from hwgen.flow.source import Source
from hwgen.options import command_words


def shared_words(
    model: str | Path, source: Source, options: BuildOptions, inputs: Mapping[str, object]
) -> list[str]:
    """Paths are absolute, so that the command works from any folder."""
    shipped = source.folder not in (None, Path(model))
    values = {**inputs, **{name: getattr(options, name) for name in OPTIONS}}
    values = {name: v.absolute() if isinstance(v, Path) else v for name, v in values.items()}
    name = str(model if shipped else Path(model).absolute())
    return ["hwgen", "build", name, *command_words(BuildRequest, values)]


def shell_line(words: Sequence[str]) -> str:
    return " ".join(map(_quote, words))


def _quote(word: str) -> str:
    """What a page can't show is spelt out, so that a copied command is still right."""
    if word.isprintable():
        return shlex.quote(word)
    plain = range(0x20, 0x7F)
    spelt = (chr(b) if b in plain and b not in b"'\\" else f"\\{b:03o}" for b in os.fsencode(word))
    return f"$'{''.join(spelt)}'"

"""The templates' environment, through which users' text reaches a page only as text."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from hwgen.report import text


class _UnknownKey(jinja2.StrictUndefined):
    """Fails at the look-up. A plain StrictUndefined would still get through ``is none``."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if isinstance(self._undefined_obj, dict):
            self._fail_with_undefined_error()


@cache
def page_environment(**filters: Callable[..., object]) -> jinja2.Environment:
    """Kept, since compiling the templates takes as long as drawing a page."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hwgen.report"),
        autoescape=True,
        undefined=_UnknownKey,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        count=text.count,
        counted=text.counted,
        duration=unbroken(text.duration),
        label=text.label,
        message=_message,
        percent=text.percent,
        quantity=unbroken(text.quantity),
        shape=text.shape,
        significant=text.significant,
        span=text.span,
        **filters,
    )
    return environment


def _message(content: object) -> Markup:
    """Sets options as code, which also keeps a line from breaking after their hyphens."""
    pieces = re.split(r"((?<![\w-])--[a-z][a-z-]{0,20}\b)", text.message(content))
    option = Markup('<code class="option">{}</code>')
    return Markup().join(
        option.format(piece) if at % 2 else piece for at, piece in enumerate(pieces)
    )


@cache
def unbroken(write: Callable[..., str]) -> Callable[..., str]:
    """Keeps a figure on one line with its unit."""
    return lambda *values: write(*values).replace(" ", "\N{NO-BREAK SPACE}")


def _shown(value: object) -> object:
    """Sees every value on its way into the page, ahead of the escaping."""
    if value is None:
        return text.ABSENT
    if isinstance(value, str) and not hasattr(value, "__html__"):
        return text.printable(value, keep="\n")
    return value

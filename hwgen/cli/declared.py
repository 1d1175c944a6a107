"""Gives a command a Typer flag for each declared option."""

import functools
from collections.abc import Callable, Iterable
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from hwgen.options import Option, resolved

Command = Callable[..., None]
# The options that the user gave, by name. Their dataclass checks them.
Given = dict[str, Any]


def with_options(**groups: Iterable[Option]) -> Callable[[Command], Command]:
    """Each group's flags take the place of the command's parameter of that name, a ``Given``."""
    flags = {name: [_parameter(option) for option in group] for name, group in groups.items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(context: typer.Context, **values: Any) -> None:
            for group, parameters in flags.items():
                own = {parameter.name: values.pop(parameter.name) for parameter in parameters}
                values[group] = {name: v for name, v in own.items() if _was_given(context, name)}
            command(**values)

        parameters = [Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context)]
        for name, own in signature(command).parameters.items():
            parameters += flags.get(name, [own.replace(kind=Parameter.KEYWORD_ONLY)])
        run.__dict__["__signature__"] = Signature(parameters)
        return run

    return decorate


def _parameter(option: Option) -> Parameter:
    flag = typer.Option(*option.flags, metavar=option.metavar, help=resolved(option.help))
    annotation: Any = Annotated[option.kind | None, flag]
    shown = option.default or None
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=shown, annotation=annotation)


def _was_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"

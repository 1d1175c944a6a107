"""What the first release offered keeps working. The lists beside this file never change.

In ``python.txt``, an argument with "=" had a default, and those after "*" were keywords.
"""

import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest
import typer

from hwgen.cli.main import app
from hwgen.released import MOVED


def lines(name):
    return (Path(__file__).parent / name).read_text().splitlines()


def breaks(function, released):
    """Why a call that the released signature took would fail, or mean something else."""
    signature = inspect.signature(function)
    head, _, tail = (part.split(", ") for part in f", {released}, ".partition(", *, "))
    positional = [name for name in head if name and not name.startswith("*")]
    named = positional + [name for name in tail if name and not name.startswith("*")]
    order = [name.rstrip("=") for name in positional]
    if list(signature.parameters)[: len(order)] != order:
        return f"its first arguments are not {order}"
    needed = [name for name in named if not name.endswith("=")]
    try:
        for names in (needed, named):
            keywords = [name.rstrip("=") for name in names if name not in positional]
            signature.bind(*[0] * (len(names) - len(keywords)), **dict.fromkeys(keywords))
    except TypeError as error:
        return str(error)
    return None


def test_every_name_imports_and_takes_its_arguments():
    broken = {}
    for line in lines("python.txt"):
        path, called, arguments = line.removesuffix(")").partition("(")
        found = pkgutil.resolve_name(path)
        if called and (reason := breaks(found, arguments)):
            broken[path] = reason
    assert broken == {}


@pytest.mark.parametrize(
    "changed",
    [
        lambda b, a=0, *, c=0: 0,
        lambda a, b, *, c=0: 0,
        lambda a, b=0, *, d=0: 0,
        lambda a, b=0, *, c=0, d: 0,
    ],
)
def test_a_changed_signature_is_noticed(changed):
    assert breaks(lambda a, b=0, new=0, *, c=0, more=0: 0, "a, b=, *, c=") is None
    assert breaks(changed, "a, b=, *, c=")


@pytest.mark.parametrize("line", lines("flags.txt"), ids=lambda line: line.split(":")[0])
def test_every_command_has_its_flags(line):
    words, flags = (part.split() for part in line.split(":"))
    command = typer.main.get_command(app)
    for word in words[1:]:
        command = command.commands[word]
    assert set(flags) <= {flag for own in command.params for flag in own.opts + own.secondary_opts}


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_is_the_moved_module_itself(old):
    """A copy would have classes of its own, which fail every isinstance."""
    assert import_module(old) is import_module(MOVED[old])


def test_a_moved_package_brings_its_modules_and_invents_none():
    from hwgen.board.protocol import Request

    assert Request is import_module("hwgen.targets.boards.protocol").Request
    with pytest.raises(ModuleNotFoundError):
        import_module("hwgen.board.absent")

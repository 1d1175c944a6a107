"""What can be checked of a page without running it. Each check raises on a fault."""

import ast
import importlib
import inspect
import pkgutil
import re
import shlex
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import typer

from hwgen.catalog import find_recipe
from hwgen.cli.main import app
from hwgen.released import present_name
from hwgen.targets.boards import load_board
from tests.docs.pages import ROOT, Example, Page

_PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
_FOLDERS = "hwgen|tests|sim|benchmarks|models|boards|docs"
_OUTSIDE_PROGRAMS = {"dask", "export", "vivado"}
_NOT_CODE = {"", "text", "csv", "tcl"}


@cache
def command_line():
    return typer.main.get_command(app)


def commands(example: Example) -> Iterator[list[str]]:
    lines = example.text.replace("\\\n", " ").splitlines()
    return filter(None, (shlex.split(line, comments=True) for line in lines))


def check_link(page: Page, link: str) -> None:
    name, _, anchor = link.partition("#")
    target = page.path.parent / name if name else page.path
    assert target.exists(), f"there is no {name}"
    assert not anchor or anchor in Page(target).anchors(), f"there is no heading #{anchor}"


def check_span(span: str) -> None:
    """A command, an option, a path or a dotted name within a sentence."""
    if re.match(r"hwgen |python (-m )?benchmarks", span):
        check_command(span.split(), whole=False)
    elif span.startswith("--"):
        for flag in _flags(span.split()):
            assert flag in _every_flag(), f"no command has {flag}"
    elif re.match(rf"(pytest )?({_FOLDERS})/[\w./*-]*$", span):
        path = span.removeprefix("pytest ").rstrip("/")
        in_wheel = _PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"].values()
        assert any(ROOT.glob(path)) or path in in_wheel, f"there is no {path}"
    elif name := re.match(r"hwgen(\.\w+)+", span):
        _resolve(name[0])


def check_example(example: Example, scratch: Path) -> None:
    for mark in example.not_run:
        assert mark in example.text, f"the mark `{mark}` fits no command"
    if example.language == "sh":
        for words in commands(example):
            check_command(words, whole=True)
    elif example.language == "python":
        _check_python(example.text)
    elif example.language == "toml":
        path = scratch / "example.toml"
        path.write_text(example.text, encoding="utf-8")
        (load_board if "pins" in tomllib.loads(example.text) else find_recipe)(str(path))
    else:
        assert example.language in _NOT_CODE, f"nothing checks {example.language} blocks"


def check_command(words: list[str], *, whole: bool) -> None:
    """A command within a sentence is not ``whole``: it may lack arguments, or have placeholders."""
    match words:
        case ["hwgen", *arguments]:
            command = command_line()
            while hasattr(command, "commands") and arguments and not arguments[0].startswith("-"):
                assert arguments[0] in command.commands, f"there is no command {arguments[0]}"
                command = command.commands[arguments.pop(0)]
            unknown = _flags(arguments) - _flags_of(command)
            assert not unknown, f"{command.name} has no {min(unknown)}"
            if whole and "--help" not in arguments:
                command.make_context(command.name, arguments)
        case ["python", "-m", module, *arguments]:
            _check_script(ROOT / f"{module.replace('.', '/')}.py", arguments)
        case ["python", script, *arguments]:
            _check_script(ROOT / script, arguments)
        case ["pytest", path, *_]:
            assert (ROOT / path).exists(), f"there is no {path}"
        case ["make", target]:
            assert f"\n{target}:" in (ROOT / "Makefile").read_text(), f"make has no {target}"
        case ["pip", "install", package]:
            extras = _PROJECT["project"]["optional-dependencies"]
            for extra in re.findall(r"[\[,](\w+)", package):
                assert extra in extras, f"there is no extra {extra}"
        case [program, *_]:
            assert program in _OUTSIDE_PROGRAMS, f"nothing checks {program}"


def _check_script(path: Path, arguments: list[str]) -> None:
    assert path.is_file(), f"there is no {path.name}"
    for flag in _flags(arguments):
        assert f'"{flag}"' in path.read_text(), f"{path.name} has no {flag}"


def _check_python(text: str) -> None:
    """Its imports resolve, and calls of what it imports fit the signatures."""
    nodes, imported = list(ast.walk(ast.parse(text))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                imported[alias.asname or alias.name] = importlib.import_module(alias.name)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                imported[alias.asname or alias.name] = _resolve(f"{node.module}.{alias.name}")
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        function = imported.get(ast.unparse(call.func))
        if getattr(function, "__module__", "").startswith("hwgen"):
            keywords = {keyword.arg: None for keyword in call.keywords if keyword.arg}
            inspect.signature(function).bind_partial(*call.args, **keywords)


def _resolve(name: str) -> object:
    assert not present_name(name), f"{name} has moved to {present_name(name)}"
    return pkgutil.resolve_name(name)


def _flags(words: list[str]) -> set[str]:
    return {word.partition("=")[0] for word in words if re.match(r"--\w", word)}


def _flags_of(command) -> set[str]:
    return {"--help"} | {flag for own in command.params for flag in own.opts + own.secondary_opts}


@cache
def _every_flag() -> set[str]:
    """Of hwgen's commands, and of the benchmarks."""
    found, waiting = set(), [command_line()]
    for command in waiting:
        found |= _flags_of(command)
        waiting += getattr(command, "commands", {}).values()
    scripts = "".join(path.read_text() for path in ROOT.glob("benchmarks/*.py"))
    return found | set(re.findall(r'add_argument\(\s*"(--[\w-]+)"', scripts))

"""The files that a module's results depend on: the transitive closure of its imports."""

import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

# Parsing the whole package would double the time of a warm rebuild, so statements are matched.
# A test holds the matches against a real parser's.
_FROM = re.compile(r"from ([\w.]+) import (\([^)]*\)|.*)")
_IMPORT = re.compile(r"\n *import ([\w., ]+)")
_ALIAS = re.compile(r" as \w+")
_COMMENT = re.compile(r"#.*")
_NEVER_RUN = re.compile(r"\nif TYPE_CHECKING:(\n+ .*)+")
# Models and boards are inputs, which a key holds by their content.
_NO_DATA = ("shipped", "__pycache__")


def dependencies(root: Path, *modules: str) -> list[Path]:
    """The sources and data files below the package ``root`` that ``modules`` can reach.

    It follows imports inside functions, and modules that a string names for a child process to
    load: in full, or as a cocotb bench beside the source, whose name starts with the package's.
    """
    if unknown := set(modules) - set(_modules(root)):
        raise ValueError(f"{root.name} has no module {', '.join(sorted(unknown))}.")
    pending = [_modules(root)[module] for module in modules]
    found: set[Path] = set()
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _direct_dependencies(root, path)
    return sorted(found, key=str)


@cache
def _direct_dependencies(root: Path, path: Path) -> set[Path]:
    if path.suffix != ".py":
        return set()
    package = ".".join(path.parent.relative_to(root.parent).parts)
    text = "\n" + path.read_text(encoding="utf-8")
    # What a package imports only for types, it loads on first use.
    if path.name != "__init__.py" or path.parent == root:
        text = _NEVER_RUN.sub("", text)
    names = set(_imported_names(text, package))
    # These two name the public interface, and load none of it for the package's use.
    if path not in (root / "__init__.py", root / "released.py"):
        for name in re.findall(rf'"({root.name}[._][\w.]+)"', text):
            names |= {name, f"{package}.{name}"} & _modules(root).keys()
    found = set(_data_files(path.parent))
    # The packages around the importer ran before it, and it uses nothing of theirs.
    around = {path, *(folder / "__init__.py" for folder in path.parents)}
    for name in names:
        sources = list(_sources(root, name))
        found.update(sources[:1], set(sources) - around)
    return found


def _imported_names(text: str, package: str) -> Iterator[str]:
    for listed in _IMPORT.findall(text):
        yield from re.findall(r"[\w.]+", listed)
    for module, listed in _FROM.findall(_COMMENT.sub("", text)):
        try:
            module = resolve_name(module, package)
        except ImportError:
            continue  # prose that only looks like a statement
        yield from (f"{module}.{name}" for name in re.findall(r"[\w*]+", _ALIAS.sub("", listed)))


def _sources(root: Path, name: str) -> Iterator[Path]:
    """Importing ``a.b.c`` also runs ``a`` and ``a.b``. ``c`` may be a mere attribute."""
    modules = _modules(root)
    while name:
        if name in modules:
            yield modules[name]
        name = name.rpartition(".")[0]


@cache
def _modules(root: Path) -> dict[str, Path]:
    names = {path: path.relative_to(root.parent).with_suffix("") for path in root.rglob("*.py")}
    return {".".join(name.parts).removesuffix(".__init__"): path for path, name in names.items()}


@cache
def _data_files(folder: Path) -> list[Path]:
    """A package's files but its modules, and everything in its folders that are no packages."""
    is_package = (folder / "__init__.py").exists()
    found = []
    for path in folder.iterdir():
        if path.name in _NO_DATA or path.name.startswith("."):
            continue
        if not path.is_dir():
            if path.suffix != ".py" or not is_package:
                found.append(path)
        elif not (path / "__init__.py").exists():
            found += _data_files(path)
    return found

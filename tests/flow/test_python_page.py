"""``docs/reference/python.md`` lists every exported name, and no name that isn't there."""

import ast
import re
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import hwgen

ROOT = Path(hwgen.__file__).parent.parent


def documented():
    """A row with an empty first cell continues the module above it."""
    tables = (ROOT / "docs/reference/python.md").read_text().partition("## What is supported")[2]
    names, module = defaultdict(set), None
    for first, second in re.findall(r"^\| (?:`([\w.]+)` )?\| (`.*?) \|", tables, re.M):
        module = first or module
        names[module] |= set(re.findall(r"`(\w+)`", second))
    return names


def exported():
    """Read from the sources, since one package imports TensorFlow."""
    names = {}
    for path in (ROOT / "hwgen").rglob("*.py"):
        if found := re.search(r"^__all__ = (\[.*?\])", path.read_text(), re.M | re.S):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            names[module.removesuffix(".__init__")] = set(ast.literal_eval(found[1]))
    return names


def test_the_page_has_exactly_the_names_of_each_export_list():
    page, code = documented(), exported()
    assert "build" in code["hwgen"]
    assert {module: odd for module in code if (odd := code[module] ^ page[module])} == {}


def test_the_names_from_modules_without_an_export_list_exist():
    page = documented()
    assert page["hwgen.commands.tune"] == {"tune"}
    for module in page.keys() - exported().keys():
        assert page[module] <= set(dir(import_module(module))), module

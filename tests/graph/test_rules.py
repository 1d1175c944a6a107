"""Every pass knows every operation."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import hwgen
from hwgen.errors import InputError
from hwgen.graph import Node
from hwgen.network import Layer
from hwgen.rules import MissingRule, Operation, Rules


class Fruit(Operation):
    name = "a fruit"


class Apple(Fruit, tag="Apple"):
    pass


class CrabApple(Apple, tag="CrabApple"):
    pass


class Nut(Fruit, tag="Nut"):
    pass


@pytest.fixture
def peeling(monkeypatch):
    monkeypatch.setattr(Rules, "tables", [])
    table = Rules("peeling", over=Fruit)
    table(Apple)(str.upper)
    return table


def test_every_table_lists_every_operation():
    package = Path(hwgen.__file__).parent
    for path in package.rglob("*.py"):
        if re.search(r"\bRules[(\[]", path.read_text()):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            import_module(name.removesuffix(".__init__"))
    missing = [
        f"{table.name} lacks {kind.__module__}.{kind.__name__}"
        for table in Rules.tables
        for kind in table.missing()
    ]
    assert not missing, "\n".join(missing)


@pytest.mark.parametrize("family", [Node, Layer])
def test_every_operation_has_a_tag(family):
    package = family.__module__.rpartition(".")[0]
    unseen, untagged = [family], []
    while unseen:
        kind = unseen.pop()
        unseen += kind.__subclasses__()
        if kind.__module__.startswith(package) and not (kind.tag or kind.__subclasses__()):
            untagged.append(kind)
    assert not untagged


def test_operations_from_outside_reach_a_verified_design(tmp_path):
    command = [sys.executable, "-m", "tests.graph.outside_operations", tmp_path]
    child = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert child.returncode == 0, child.stderr


def test_a_rule_is_not_inherited(peeling):
    assert peeling[Apple()] is str.upper
    assert peeling.missing() == [CrabApple, Nut]
    with pytest.raises(MissingRule, match="table of peeling has no rule for CrabApple"):
        peeling[CrabApple()]


def test_a_refusal_is_an_entry_with_its_reason(peeling):
    peeling.refuse(Nut, because="has a shell")
    assert peeling.missing() == [CrabApple]
    assert (peeling.refusal(Nut), peeling.refusal(Apple())) == ("has a shell", None)
    with pytest.raises(InputError, match="'a fruit' has a shell, which peeling can't take"):
        peeling[Nut()]


def test_an_operation_is_listed_once(peeling):
    with pytest.raises(TypeError, match="lists Apple twice"):
        peeling.refuse(Apple, because="is sour")


def test_two_operations_cannot_share_a_tag():
    family = type("Family", (Operation,), {})
    twins = [type(name, (family,), {}, tag="Twin") for name in ("One", "Other")]
    with pytest.raises(TypeError, match=f"{twins[1].__name__}.* the same tag"):
        family.kinds()

"""Operations, and the tables in which a pass keeps one rule for each of them."""

import sys
from collections.abc import Callable, Mapping
from typing import ClassVar, Generic, TypeVar

from hwgen.errors import InputError
from hwgen.registry import note_extension

Rule = TypeVar("Rule")
Function = TypeVar("Function")


class Operation:
    """A kind of graph node or of integer layer: ``class Relu(Node, tag="Relu")``.

    The tag names the class in stored files, and never changes. A class without one is a family of
    operations or private to a pass, and no table has to know it.
    """

    tag: ClassVar[str] = ""

    def __init_subclass__(cls, tag: str = "") -> None:
        cls.tag = tag

    @classmethod
    def kinds(cls) -> dict[str, type]:
        """This class and all that derive from it, by tag."""
        found: dict[str, type] = {cls.tag: cls} if cls.tag else {}
        for child in cls.__subclasses__():
            for tag, kind in child.kinds().items():
                if found.setdefault(tag, kind) is not kind:
                    raise TypeError(f"{kind} and {found[tag]} have the same tag, {tag!r}")
        return found


class MissingRule(TypeError):
    """A pass met an operation that its table doesn't list."""


class Rules(Generic[Rule]):
    """The table of one pass: a rule or a refusal for each operation, by its exact class.

    ``@table(Linear, Pool)`` or ``table.update({Linear: rule})`` enters a rule, and ``table[node]``
    finds it. Nothing is inherited and there is no default. The table must list every operation
    that derives from ``over``, except those that derive from ``but``, which never reach this pass.
    """

    tables: ClassVar[list["Rules"]] = []

    def __init__(self, name: str, over: type[Operation], but: tuple[type, ...] = ()) -> None:
        self.name, self._over, self._but = name, over, but
        self._rules: dict[type, Rule] = {}
        self._refusals: dict[type, str] = {}
        self.tables.append(self)

    def __call__(self, *kinds: type) -> Callable[[Function], Function]:
        def register(rule: Function) -> Function:
            self._enter(self._rules, dict.fromkeys(kinds, rule))
            return rule

        return register

    def update(self, rules: Mapping[type, Rule]) -> None:
        self._enter(self._rules, rules)

    def refuse(self, *kinds: type, because: str) -> None:
        """``because`` completes "Layer 'name' ...", as in "is recurrent"."""
        self._enter(self._refusals, dict.fromkeys(kinds, because))

    def refusal(self, operation: object) -> str | None:
        """Why the pass can't take the operation or its class. None if it has a rule."""
        kind = operation if isinstance(operation, type) else type(operation)
        if kind not in self._rules and kind not in self._refusals:
            raise MissingRule(f"The table of {self.name} has no rule for {kind.__name__}")
        return self._refusals.get(kind)

    def __getitem__(self, operation: object) -> Rule:
        if reason := self.refusal(operation):
            name = getattr(operation, "name", type(operation).__name__)
            raise InputError(f"Layer {name!r} {reason}, which {self.name} can't take.")
        return self._rules[type(operation)]

    def missing(self) -> list[type]:
        """The operations that still need a rule or a refusal."""
        needed = (kind for kind in self._over.kinds().values() if not issubclass(kind, self._but))
        return [kind for kind in needed if kind not in self._rules and kind not in self._refusals]

    def _enter(self, entries: dict, new: Mapping[type, object]) -> None:
        for kind in new.keys() & {*self._rules, *self._refusals}:
            raise TypeError(f"The table of {self.name} lists {kind.__name__} twice")
        note_extension(sys._getframe(2).f_globals.get("__file__"))
        entries.update(new)

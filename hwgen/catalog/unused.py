"""Settings of a recipe that its other settings leave without effect.

A grid over one is refused, and so is a key that asks for what the network can't do. A key that only
adjusts a step which the recipe turns off gets a warning, so that stored recipes still train.
"""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import Any

from hwgen.catalog.fields import check_range
from hwgen.catalog.recipe import AnyRecipe, CnnRecipe, Recipe, Schedule
from hwgen.errors import InputError
from hwgen.quantize import MAX_ACT_BITS, MIN_ACT_BITS, SIGMOID_FORMS, parse_scheme

# The weight schemes that assume weights which were trained onto powers of two.
POWER_SCHEMES = ("shift", "paper")


def check_settings(recipe: AnyRecipe) -> None:
    """Refuses before the training what would be ignored in it, or fail only in a build."""
    reasons = _reasons(recipe)
    for name in recipe.tuning.grid:
        if reason := reasons.get(f"training.{name}"):
            raise InputError(f"The grid's {name} would change nothing: {reason}. Leave it out.")
    network, build = recipe.network, recipe.build
    if isinstance(recipe, Recipe) and recipe.network.dropout and len(recipe.layers) == 2:
        raise InputError("network.dropout follows a hidden layer, and there is none. Remove it.")
    for number, layer in enumerate(getattr(network, "convolutions", ()), 1):
        if layer.pool == 1 and layer.pooling != "max":
            raise InputError(f"Convolution {number} has a `pooling`, but no `pool`. Give it one.")
    if build.weights is not None:
        try:
            parse_scheme(build.weights)
        except InputError as error:
            raise InputError(f"build.weights: {error}") from error
    if build.act_bits is not None:
        check_range("build.act_bits", build.act_bits, MIN_ACT_BITS, MAX_ACT_BITS)
    if build.sigmoid not in (None, *SIGMOID_FORMS):
        forms = " or ".join(SIGMOID_FORMS)
        raise InputError(f"build.sigmoid must be {forms}, not {build.sigmoid!r}.")


def unused_keys(recipe: AnyRecipe) -> dict[str, str]:
    """The keys, such as ``spiking.steps``, that differ from their default in vain, and why."""
    return {
        key: reason
        for key, reason in _reasons(recipe).items()
        if _value(recipe, key) != _default(recipe, key)
    }


def unused_notes(recipe: AnyRecipe) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for key, reason in unused_keys(recipe).items():
        by_reason.setdefault(reason, []).append(key)
    return [
        f"The recipe's {', '.join(keys)} had no effect: {reason}."
        for reason, keys in by_reason.items()
    ]


def with_defaults(recipe: AnyRecipe, keys: Iterable[str]) -> AnyRecipe:
    for key in keys:
        table, name = key.split(".")
        changed: Any = {table: replace(getattr(recipe, table), **{name: _default(recipe, key)})}
        recipe = replace(recipe, **changed)
    return recipe


def _reasons(recipe: AnyRecipe) -> dict[str, str]:
    """The keys that have no effect at any point of the grid."""
    points: list[Any] = recipe.tuning.points(recipe.training)
    first, *others = (dict(_inert(replace(recipe, training=point))) for point in points)
    return {key: reason for key, reason in first.items() if all(key in own for own in others)}


def _inert(recipe: AnyRecipe) -> Iterator[tuple[str, str]]:
    if not recipe.spiking.encoders:
        for own in fields(recipe.spiking):
            yield f"spiking.{own.name}", "spiking.encoders names no encoder"
    if isinstance(recipe, Recipe):
        yield from _inert_when_dense(recipe, recipe.training)
    elif isinstance(recipe, CnnRecipe) or not recipe.network.lstm:
        yield "build.sigmoid", "the network has no sigmoid"


def _inert_when_dense(recipe: Recipe, schedule: Schedule) -> Iterator[tuple[str, str]]:
    constraint, build = f"the constraint is {schedule.constraint}", recipe.build
    if not schedule.freezes:
        yield "training.exponents", constraint
    if schedule.constraint != "none":
        yield "training.staged", constraint
    elif recipe.tuning.patience:
        yield "training.staged", "early stopping has one stage"
    if scheme := schedule.kbit:
        if build.weights != str(scheme):
            yield "build.weights", constraint
        if build.act_bits != scheme.bits:
            yield "build.act_bits", constraint
    elif not schedule.freezes and build.weights in POWER_SCHEMES:
        yield "build.weights", constraint


def _value(recipe: AnyRecipe, key: str) -> object:
    table, name = key.split(".")
    return getattr(getattr(recipe, table), name)


def _default(recipe: AnyRecipe, key: str) -> object:
    table, name = key.split(".")
    return getattr(type(getattr(recipe, table)), name)

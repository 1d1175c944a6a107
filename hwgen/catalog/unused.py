"""Settings of a recipe that its other settings leave without effect.

A grid over one is refused, and so is a key that asks for what the network can't do. A key that only
adjusts a step which the recipe turns off gets a warning, so that stored recipes still train.
"""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from operator import attrgetter

from hwgen.catalog.fields import check_range
from hwgen.catalog.recipe import Recipe
from hwgen.errors import InputError
from hwgen.quantize import MAX_ACT_BITS, MIN_ACT_BITS, SIGMOID_FORMS, parse_scheme

# The weight schemes that assume weights which were trained onto powers of two.
POWER_SCHEMES = ("shift", "paper")


def check_settings(recipe: Recipe) -> None:
    """Refuses before the training what would be ignored in it, or fail only in a build."""
    reasons = _reasons(recipe)
    for name in recipe.tuning.grid:
        if reason := reasons.get(f"training.{name}"):
            raise InputError(f"The grid's {name} would change nothing: {reason}. Leave it out.")
    if recipe.tuning.repeats > 1 and not (recipe.training.folds or len(recipe.grid_points()) > 1):
        raise InputError("--repeats repeats a cross-validation. Give --folds too.")
    recipe.network.check_effect()
    build = recipe.build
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


def unused_keys(recipe: Recipe) -> dict[str, str]:
    """The keys, such as ``spiking.steps``, that differ from their default to no effect, and why."""
    return {
        key: reason
        for key, reason in _reasons(recipe).items()
        if attrgetter(key)(recipe) != _default(recipe, key)
    }


def unused_notes(recipe: Recipe) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for key, reason in unused_keys(recipe).items():
        by_reason.setdefault(reason, []).append(key)
    return [
        f"The recipe's {', '.join(keys)} had no effect: {reason}."
        for reason, keys in by_reason.items()
    ]


def with_defaults(recipe: Recipe, keys: Iterable[str]) -> Recipe:
    for key in keys:
        table, name = key.split(".")
        changed = replace(getattr(recipe, table), **{name: _default(recipe, key)})
        recipe = replace(recipe, **{table: changed})
    return recipe


def _reasons(recipe: Recipe) -> dict[str, str]:
    """The keys that have no effect at any point of the grid."""
    first, *others = (dict(_without_effect(point)) for point in recipe.grid_points())
    return {key: reason for key, reason in first.items() if all(key in own for own in others)}


def _without_effect(recipe: Recipe) -> Iterator[tuple[str, str]]:
    schedule, build = recipe.training, recipe.build
    if not recipe.spiking.encoders:
        for own in fields(recipe.spiking):
            yield f"spiking.{own.name}", "spiking.encoders names no encoder"
    if not recipe.network.has_sigmoid:
        yield "build.sigmoid", "the network has no sigmoid"
    if "constraint" not in recipe.network.settings:
        return
    constraint = f"the constraint is {schedule.constraint}"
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


def _default(recipe: Recipe, key: str) -> object:
    table, name = key.split(".")
    return getattr(type(getattr(recipe, table)), name)

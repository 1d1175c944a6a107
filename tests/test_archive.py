from dataclasses import dataclass, replace

import numpy as np
import pytest

from hwgen.archive import Schema, Stored, load_archive, save_archive
from hwgen.errors import InputError


@dataclass
class Leaf:
    gain: np.ndarray


@dataclass
class Tree:
    leaves: tuple


@dataclass
class Scaling:
    scale: np.ndarray
    count: int


FIRST = Schema(kind="tree", version=1, types={"leaf": Leaf, "tree": Tree})


def rename_gain(stored):
    return Stored("leaf", {"scale": stored.fields["gain"]}) if stored.tag == "leaf" else stored


def add_count(stored):
    if stored.tag != "leaf":
        return stored
    return Stored("leaf", stored.fields | {"count": len(stored.fields["scale"])})


FOURTH = Schema(
    kind="tree",
    version=4,
    types={"leaf": Scaling, "tree": Tree},
    migrations={1: rename_gain, 3: add_count},
)


def test_a_file_goes_through_each_later_migration_once(tmp_path):
    save_archive(tmp_path / "a.npz", Tree((Leaf(np.arange(3)),)), FIRST)
    migrated = load_archive(tmp_path / "a.npz", FOURTH)
    save_archive(tmp_path / "b.npz", migrated, FOURTH)
    for (leaf,) in (migrated.leaves, load_archive(tmp_path / "b.npz", FOURTH).leaves):
        assert (type(leaf), leaf.scale.tolist(), leaf.count) == (Scaling, [0, 1, 2], 3)


@pytest.mark.parametrize(
    ("schema", "message"),
    [
        (replace(FIRST, version=1), "has format 2, and this hwgen reads up to 1"),
        (replace(FIRST, version=2, kind="bush"), "it holds a tree"),
        (replace(FIRST, version=2, types={"tree": Tree}), "is damaged"),
    ],
)
def test_a_file_that_the_schema_does_not_know_is_refused(tmp_path, schema, message):
    save_archive(tmp_path / "a.npz", Tree((Leaf(np.arange(3)),)), replace(FIRST, version=2))
    with pytest.raises(InputError, match=message):
        load_archive(tmp_path / "a.npz", schema)

"""The recipes and models that come with hwgen."""

from pathlib import Path
from typing import TypedDict

from hwgen.catalog.info import WEIGHTS_FILE, ModelInfo, tuned_files
from hwgen.catalog.recipe import RECIPE_FILE, Recipe, load_recipe
from hwgen.datasets import get_dataset
from hwgen.errors import InputError

_PACKAGE = Path(__file__).parent.parent
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent / "models"


class Listing(TypedDict):
    name: str
    description: str
    shipped: bool
    data: str
    layers: list[int]
    network: str
    fine_tuned: list[str]
    classes: list[str]
    features: list[str]
    split: str
    splits: dict[str, str]
    card: str


def recipe_names() -> list[str]:
    return sorted(path.parent.name for path in _ROOT.glob(f"*/{RECIPE_FILE}"))


def shipped_folder(name: str) -> Path | None:
    """None for a name that is no recipe."""
    if name not in recipe_names():
        return None
    if not (_ROOT / name / WEIGHTS_FILE).is_file():
        raise InputError(
            f"{name} is a recipe that ships without weights. Train it with "
            f"`hwgen train {name} --data DIR --out FOLDER`, then name that folder."
        )
    return _ROOT / name


def find_recipe(name: str) -> Recipe:
    """A shipped recipe, a TOML file, or a folder that holds one."""
    if name in recipe_names():
        return load_recipe(_ROOT / name / RECIPE_FILE)
    for path in (Path(name), Path(name) / RECIPE_FILE):
        if path.is_file():
            return load_recipe(path)
    raise InputError(
        f"No recipe is called {name!r}. Choose {', '.join(recipe_names())}, or name a TOML file."
    )


def list_models() -> list[Listing]:
    return [_listing(name) for name in recipe_names()]


def _listing(name: str) -> Listing:
    recipe, folder = find_recipe(name), _ROOT / name
    dataset, shipped = get_dataset(recipe.dataset), (folder / WEIGHTS_FILE).is_file()
    return Listing(
        name=name,
        description=recipe.description,
        shipped=shipped,
        data=dataset.folder_name,
        layers=list(recipe.layers),
        network=recipe.outline,
        fine_tuned=[path.stem.partition("-")[2] for path in tuned_files(folder)],
        classes=list(dataset.classes),
        features=list(ModelInfo.load(folder).features if shipped else dataset.feature_names()),
        split=recipe.split,
        splits=dict(dataset.splits),
        card=str(folder / "README.md"),
    )

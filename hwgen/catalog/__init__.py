"""Recipes, and what is known of the models that they made. Needs no TensorFlow."""

from hwgen.catalog.info import INFO_FILE, WEIGHTS_FILE, ModelInfo
from hwgen.catalog.recipe import Recipe
from hwgen.catalog.shipped import find_recipe, list_models, recipe_names, shipped_folder
from hwgen.catalog.statistics import Statistics
from hwgen.catalog.window_statistics import WindowStatistics

AnyRecipe = CnnRecipe = Recipe  # released names

__all__ = [
    "INFO_FILE",
    "WEIGHTS_FILE",
    "AnyRecipe",
    "CnnRecipe",
    "ModelInfo",
    "Recipe",
    "Statistics",
    "WindowStatistics",
    "find_recipe",
    "list_models",
    "recipe_names",
    "shipped_folder",
]

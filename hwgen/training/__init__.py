"""Recipes to Keras models. The only package that imports TensorFlow, and it does so late."""

from hwgen.training.run import train

__all__ = ["train"]

"""One trainer for any Graph or recipe. Only this package imports TensorFlow, and does so late."""

from hwgen.training.run import train

__all__ = ["train"]

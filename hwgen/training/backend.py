"""Importing TensorFlow quietly, or saying how to get it."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec

from hwgen.errors import ToolError

_ADVICE = "Install hwgen with the extra `train`: pip install 'hwgen[train]'"


def check_installed() -> None:
    try:
        installed = all(find_spec(name) for name in ("tensorflow", "keras"))
    except ImportError:
        installed = False
    if not installed:
        raise ToolError(f"Training needs TensorFlow. {_ADVICE}")


def load_tensorflow() -> dict[str, str]:
    """Returns the versions."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("KERAS_BACKEND", "tensorflow")
    try:
        with _muted_stderr():
            import keras
            import tensorflow as tf

            with tf.device("CPU"):
                tf.function(tf.abs, jit_compile=True)(tf.zeros(1))
    except ImportError as error:
        raise ToolError(f"TensorFlow doesn't load ({error}). {_ADVICE}") from error
    return {"tensorflow": tf.__version__, "keras": keras.__version__}


@contextlib.contextmanager
def _muted_stderr() -> Iterator[None]:
    """TensorFlow's C++ code announces itself before it reads its log level."""
    sys.stderr.flush()
    original = os.dup(2)
    with tempfile.TemporaryFile() as sink:
        os.dup2(sink.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(original, 2)
            os.close(original)

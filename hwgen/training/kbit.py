"""k-bit training's rounding in TensorFlow. Gradients pass straight through it."""

from typing import Any

import tensorflow as tf

from hwgen.quantize.schemes.kbit import Dorefa, KBit
from hwgen.training.fitted import layer_grid


def round_layer(scheme: KBit, kernel: Any, bias: Any, *, first: bool) -> tuple[Any, Any]:
    """Of all members at once, as ``KBit.trained`` does it for one."""
    gain, bias_step = layer_grid(scheme, kernel.shape[1], first=first)
    unit = gain * scheme.step
    if isinstance(scheme, Dorefa):
        squashed, top = tf.tanh(kernel), 2.0**scheme.bits - 1
        whole = top * squashed / tf.reduce_max(tf.abs(squashed), (1, 2), keepdims=True)
        whole = _through(whole, tf.clip_by_value(2 * tf.floor(whole / 2) + 1, -top, top))
    else:
        half = 2.0 ** (scheme.bits - 1)
        whole = _round(kernel / unit, 1.0)
        whole = _through(whole, tf.clip_by_value(whole, -half, half - 1))
    return whole * unit, _round(bias, bias_step)


def activate(scheme: KBit, values: Any) -> Any:
    return _round(tf.clip_by_value(values, 0, scheme.cap), scheme.step)


def _round(values: Any, step: float) -> Any:
    return _through(values, tf.floor(values / step + 0.5) * step)


def _through(smooth: Any, rounded: Any) -> Any:
    return tf.stop_gradient(rounded) + (smooth - tf.stop_gradient(smooth))

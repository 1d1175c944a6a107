"""Seeded random Keras models with small tensors, drawn from every supported kind of layer."""

import math

import numpy as np

_ACTIVATIONS = (
    None,
    None,
    "relu",
    "relu",
    "relu6",
    "leaky_relu",
    "sigmoid",
    "tanh",
    "hard_sigmoid",
)
_MAX_VALUES = 96


def random_keras_model(seed, keras=None):
    """``keras`` may be another release's module, such as tf_keras."""
    if keras is None:
        import keras
    draw = _Draw(np.random.default_rng(seed), keras)
    shape = draw.pick(
        (draw.int(2, 8),),
        (draw.int(4, 10), draw.int(1, 4)),
        (draw.int(4, 10), draw.int(1, 4)),
        (draw.int(3, 6), draw.int(2, 5), draw.int(1, 3)),
        (draw.int(3, 6), draw.int(2, 5), draw.int(1, 3)),
    )
    x = inputs = keras.Input(shape)
    for _ in range(draw.int(2, 5)):
        x = draw.step(x)
    return randomise(keras.Model(inputs, draw.head(x)), seed)


def randomise(model, seed=0):
    """Replaces the initial weights, whose zeros and ones would hide faults."""
    rng = np.random.default_rng(seed)
    for weight in model.weights:
        shape = tuple(weight.shape)
        if "count" in weight.name:
            continue
        if "variance" in weight.name:
            values = rng.uniform(0.5, 2, shape)
        elif "gamma" in weight.name:
            values = rng.uniform(0.5, 1.5, shape) * rng.choice([1, 1, -1], shape)
        elif "kernel" in weight.name:
            values = rng.normal(0, 1.2 / math.sqrt(math.prod(shape[:-1])), shape)
        else:
            values = rng.normal(0, 0.3, shape)
        weight.assign(values.astype(np.float32))
    for layer in model._flatten_layers():
        if hasattr(layer, "finalize_state"):  # Normalization keeps a copy of its weights
            layer.finalize_state()
    return model


class _Draw:
    def __init__(self, rng, keras):
        self.rng, self.keras, self.layers = rng, keras, keras.layers

    def int(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def pick(self, *choices):
        return choices[self.int(0, len(choices) - 1)]

    def sizes(self, limits):
        return tuple(self.int(1, limit) for limit in limits)

    def linear_options(self):
        return {"activation": self.pick(*_ACTIVATIONS), "use_bias": self.pick(True, True, False)}

    def step(self, x):
        steps = [self.dense, self.scaling, self.activation, self.merge, self.move, self.reuse]
        if len(x.shape) > 2:
            steps += [self.convolution] * 4 + [self.pool] * 2 + [self.border, self.scaling]
        while True:
            y = self.pick(*steps)(x)
            if math.prod(y.shape[1:]) <= _MAX_VALUES:
                return y

    def head(self, x):
        if len(x.shape) > 2 and self.int(0, 2):
            x = self.layers.Flatten(self.pick("channels_last", "channels_first"))(x)
        elif len(x.shape) > 2:
            kind = self.pick("GlobalMaxPooling", "GlobalAveragePooling")
            x = self.spatial(kind, x, self.layout(x)[0], keepdims=self.pick(False, True))
            x = self.layers.Flatten()(x)
        units, activation = self.pick((3, "softmax"), (4, "softmax"), (2, None), (1, "sigmoid"))
        return self.layers.Dense(units, activation=activation)(x)

    def layout(self, x):
        """A data format, and the extent and channels of ``x`` under it."""
        if self.int(0, 3):
            return "channels_last", tuple(x.shape[1:-1]), x.shape[-1]
        return "channels_first", tuple(x.shape[2:]), x.shape[1]

    def spatial(self, kind, x, data_format, *args, **options):
        layer = getattr(self.layers, f"{kind}{len(x.shape) - 2}D")
        return layer(*args, data_format=data_format, **options)(x)

    def dense(self, x):
        layer = self.layers.Dense(self.int(2, 5), **self.linear_options())
        wrap = len(x.shape) > 2 and not self.int(0, 3)
        return (self.layers.TimeDistributed(layer) if wrap else layer)(x)

    def convolution(self, x):
        data_format, extent, channels = self.layout(x)
        kind = self.pick("Conv", "Conv", "DepthwiseConv", "SeparableConv")
        causal = ["causal"] * (kind == "Conv" and len(extent) == 1)
        padding = self.pick("valid", "same", *causal)
        options = self.linear_options() | {"padding": padding}
        gap = self.pick(1, 1, 2)
        room = [(size - 1) // gap + 1 if padding == "valid" else 4 for size in extent]
        options["kernel_size"] = self.sizes(min(size, 4) for size in room)
        if gap > 1:
            options["dilation_rate"] = self.sizes([gap] * len(extent))
        else:  # TensorFlow's depthwise convolution needs equal strides
            options["strides"] = self.sizes([3] * len(extent)) if kind == "Conv" else self.int(1, 2)
        if kind == "Conv":
            groups = self.pick(1, *(g for g in (1, 2, 3) if channels % g == 0))
            options |= {"groups": groups, "filters": groups * self.int(1, 3)}
        else:
            options["depth_multiplier"] = self.int(1, 2)
        if kind == "SeparableConv":
            options["filters"] = self.int(1, 4)
        return self.spatial(kind, x, data_format, **options)

    def pool(self, x):
        data_format, extent, _ = self.layout(x)
        return self.spatial(
            self.pick("MaxPooling", "AveragePooling"),
            x,
            data_format,
            self.sizes(min(size, 3) for size in extent),
            strides=self.pick(None, self.sizes([2] * len(extent))),
            padding=self.pick("valid", "same"),
        )

    def border(self, x):
        if len(x.shape) == 3:
            ends = (self.int(0, 2), self.int(0, 1))
            crop = sum(ends) < x.shape[1] and self.int(0, 1)
            return (self.layers.Cropping1D if crop else self.layers.ZeroPadding1D)(ends)(x)
        data_format, extent, _ = self.layout(x)
        ends = tuple((self.int(0, 2), self.int(0, 1)) for _ in extent)
        fits = all(sum(pair) < size for pair, size in zip(ends, extent, strict=True))
        kind = "Cropping" if fits and self.int(0, 2) else "ZeroPadding"
        return self.spatial(kind, x, data_format, ends)

    def scaling(self, x):
        axis = self.pick(-1, -1, 1)
        flags = {"center": self.pick(True, True, False), "scale": self.pick(True, True, False)}
        size = x.shape[axis]
        given = {"mean": self.rng.normal(size=size), "variance": self.rng.uniform(0.5, 2, size)}
        return self.pick(
            lambda: self.layers.BatchNormalization(axis, **flags),
            lambda: self.layers.BatchNormalization(axis, epsilon=0.1, trainable=False),
            lambda: self.layers.Normalization(self.pick(axis, None, tuple(range(1, len(x.shape))))),
            lambda: self.layers.Normalization(axis, **{k: v.tolist() for k, v in given.items()}),
            lambda: self.layers.Rescaling(self.pick(0.5, -1.5), self.pick(0.0, 0.25)),
        )()(x)

    def activation(self, x):
        return self.pick(
            lambda: self.layers.Activation(self.pick(*_ACTIVATIONS[2:])),
            lambda: self.layers.ReLU(
                self.pick(None, 1.5), self.pick(0.0, 0.1), self.pick(0.0, 0.0, 0.25)
            ),
            lambda: self.layers.LeakyReLU(self.pick(0.05, 0.3)),
            lambda: self.pick(self.layers.Dropout, self.layers.GaussianNoise)(0.3),
        )()(x)

    def same_shape(self, x):
        layer = self.layers.Dense(x.shape[-1], **self.linear_options())
        return self.pick(layer, layer, self.scaling, self.activation)(x)

    def merge(self, x):
        branches = [self.same_shape(x) for _ in range(self.int(1, 2))] + [x]
        if self.int(0, 1):
            return self.layers.Add()(branches)
        return self.layers.Concatenate(self.pick(-1, self.int(1, len(x.shape) - 1)))(branches)

    def move(self, x):
        size = math.prod(x.shape[1:])
        if len(x.shape) > 2 and self.int(0, 1):
            return self.layers.Permute(
                tuple((self.rng.permutation(len(x.shape) - 1) + 1).tolist())
            )(x)
        return self.layers.Reshape((-1, self.pick(*(n for n in (1, 2, 3, 4) if size % n == 0))))(x)

    def reuse(self, x):
        """A layer or a nested model, called once or twice."""
        dense = self.layers.Dense(x.shape[-1], **self.linear_options())
        inputs = self.keras.Input(x.shape[1:])
        block = self.pick(
            lambda: dense,
            lambda: self.keras.Model(inputs, self.same_shape(self.scaling(dense(inputs)))),
            lambda: self.keras.Sequential([self.layers.BatchNormalization(), dense]),
        )()
        return block(block(x)) if self.int(0, 1) else block(x)

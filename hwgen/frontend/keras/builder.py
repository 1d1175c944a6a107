"""The builder, with the Keras layer that is being translated."""

import numpy as np

from hwgen.arrays import Floats, Shape
from hwgen.frontend.builder import Builder
from hwgen.frontend.keras.architecture import Architecture, Layer
from hwgen.frontend.keras.settings import Settings
from hwgen.graph import Node


class KerasBuilder(Builder):
    def __init__(self, nodes: list[Node], layer: Layer, architecture: Architecture) -> None:
        super().__init__(nodes, layer.label, layer.subject)
        self.layer, self.settings, self.architecture = layer, Settings(layer), architecture

    def inside(self, layer: Layer) -> "KerasBuilder":
        """The builder for a layer that this one holds."""
        return KerasBuilder(self.nodes, layer, self.architecture)

    def weight(self, role: str, shape: Shape) -> Floats:
        return self.checked(self.layer.weights[role], role, shape)

    def bias(self, shape: Shape) -> Floats:
        return (
            self.weight("bias", shape) if self.settings.flag("use_bias", True) else np.zeros(shape)
        )

    def axis(self, axis: int, rank: int) -> int:
        """A Keras axis, which counts the batch, as an axis of a graph tensor of that rank."""
        if not -rank <= axis <= rank or axis == 0:
            raise self.refusal(
                f"works on axis {axis}, which is the batch or lies outside its {rank + 1} axes."
            )
        return axis - 1 if axis > 0 else axis + rank

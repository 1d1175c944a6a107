"""The error for a layer that has no spiking form."""

from hwgen.errors import InputError
from hwgen.graph import Node


def refusal(node: Node, reason: str) -> InputError:
    return InputError(f"Layer {node.name!r} can't spike: {reason}, or build without --spiking.")

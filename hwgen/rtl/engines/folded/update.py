"""An update: the packet on ``w_axis`` that gives a built design new weights.

It is the design's name, the image and the image's CRC-32, all with the lowest bit first. The image
is the weight words, the bias words, and zeros up to a whole byte.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwgen.errors import InputError
from hwgen.network import Linear, Network, linear_layers, weight_limits
from hwgen.network.limits import map_linear_layers
from hwgen.rtl.axis.loader import Section, UpdateLayout
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.folded.schedule import Schedule, Task
from hwgen.tools.cache import fingerprint


def update_layout(program: Program) -> UpdateLayout:
    """The name follows from the weights that the design was built with, and from its formats."""
    image, sections = _image(program, program.tasks), _sections(program)
    formats = [(task.format.bits, int(task.format.signed)) for task in program.tasks]
    shifts = [row["shift"] for row in program.settings.rows]
    shape = np.concatenate([np.ravel(sections), np.ravel(formats), shifts]).astype("<u4")
    checksum = zlib.crc32(image)
    return UpdateLayout(zlib.crc32(shape.tobytes(), checksum), sections, checksum)


def make_update(program: Program, pes: int, tuned: Network) -> bytes:
    """``program`` was compiled for ``pes`` PEs."""
    check_loadable(program.network, tuned)
    image = _image(program, Schedule(tuned, pes).tasks)
    name, checksum = update_layout(program).name, zlib.crc32(image)
    return name.to_bytes(4, "little") + image + checksum.to_bytes(4, "little")


def check_loadable(built: Network, tuned: Network) -> None:
    if fingerprint(_without_weights(built)) != fingerprint(_without_weights(tuned)):
        raise InputError(
            "The new network differs from the design's in more than its weights and biases. "
            "Build a new design from it."
        )
    for (old, format), (new, _) in zip(linear_layers(built), linear_layers(tuned), strict=True):
        limits = weight_limits(old, format)
        if not limits.admit(new):
            raise InputError(
                f"Layer {new.name!r} doesn't fit the design, which takes weights up to "
                f"{limits.peak} in {limits.terms} terms, and biases up to {limits.bias}. "
                "Build a new design from it."
            )


def _without_weights(network: Network) -> Network:
    def blank(layer: Linear) -> Linear:
        return replace(layer, weights=0 * layer.weights, bias=0 * layer.bias, meaning=None)

    return map_linear_layers(network, blank)


def _sections(program: Program) -> tuple[Section, Section]:
    return (
        Section(program.weight_words, program.pes * program.storage.bits),
        Section(len(program.settings.rows), program.bias_shape.width),
    )


def _image(program: Program, tasks: Sequence[Task]) -> bytes:
    bits = []
    contents = (program.weights_of(tasks), program.biases_of(tasks))
    for section, words in zip(_sections(program), contents, strict=True):
        size = -(-section.bits // 8)
        packed = b"".join((word % (1 << section.bits)).to_bytes(size, "little") for word in words)
        rows = np.frombuffer(packed, np.uint8).reshape(-1, size)
        bits.append(np.unpackbits(rows, axis=1, count=section.bits, bitorder="little").ravel())
    return np.packbits(np.concatenate(bits), bitorder="little").tobytes()

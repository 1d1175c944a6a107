"""The geometry that convolutions, pools and padding share. Data only."""

from dataclasses import dataclass
from functools import lru_cache

Pair = tuple[int, int]


@dataclass(frozen=True)
class Window:
    """A kernel that slides over a row-major tensor, read as (rows, columns, channels).

    Tap ``k`` of output position ``p`` reads position ``p * stride + k * dilation - before`` on
    each axis. A position outside the input is padding. A negative ``before`` crops.
    """

    input: tuple[int, int, int]
    output: Pair
    kernel: Pair = (1, 1)
    stride: Pair = (1, 1)
    dilation: Pair = (1, 1)
    before: Pair = (0, 0)

    def __post_init__(self) -> None:
        for name in ("input", "output", "kernel", "stride", "dilation"):
            if min(getattr(self, name)) < 1:
                raise ValueError(f"Window {name} must be positive, not {getattr(self, name)}")

    @classmethod
    @lru_cache(maxsize=1024, typed=True)
    def pointwise(cls, positions: int, channels: int) -> "Window":
        """The window of a dense layer: each position on its own."""
        return cls((positions, 1, channels), (positions, 1))

    @property
    def channels(self) -> int:
        return self.input[2]

    @property
    def positions(self) -> int:
        return self.output[0] * self.output[1]

    @property
    def taps(self) -> int:
        return self.kernel[0] * self.kernel[1]

    @property
    def padded(self) -> bool:
        """Whether any tap falls outside the input."""
        return max(self.before) > 0 or self.end(0) > self.input[0] or self.end(1) > self.input[1]

    @property
    def identity(self) -> bool:
        """Whether each position reads itself alone."""
        return self == Window(self.input, self.input[:2])

    def end(self, axis: int) -> int:
        """One past the last position that a tap reads."""
        start = (self.output[axis] - 1) * self.stride[axis] - self.before[axis]
        return start + (self.kernel[axis] - 1) * self.dilation[axis] + 1

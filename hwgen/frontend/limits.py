"""Bounds far above any model that fits an FPGA, so that a runaway file is refused at once."""

from hwgen.errors import InputError

FILE_BYTES = 1 << 30
UNPACKED_BYTES = 1 << 30
ARCHITECTURE_BYTES = 16 << 20
FILE_ENTRIES = 100_000
PARAMETERS = 50_000_000
NESTING = 32
LAYER_CALLS = 10_000
TENSOR_VALUES = 1 << 24


def check_limit(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"It has {amount:,} {what}, and the limit is {limit:,}.")

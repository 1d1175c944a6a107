"""The weight schemes, and their names."""

import re

from hwgen.errors import InputError
from hwgen.quantize.schemes import log
from hwgen.quantize.schemes.base import Scheme, signed_digits
from hwgen.quantize.schemes.fixed import MAX_BITS, MIN_BITS, Fixed, Paper
from hwgen.quantize.schemes.kbit import KBit, parse_kbit
from hwgen.quantize.schemes.log import Codebook, Log, round_to_log
from hwgen.quantize.schemes.shift import MAX_TERMS, Shift

__all__ = [
    "LADDER",
    "Codebook",
    "Fixed",
    "KBit",
    "Log",
    "Paper",
    "Scheme",
    "Shift",
    "parse_kbit",
    "parse_scheme",
    "round_to_log",
    "signed_digits",
]

# What `auto` chooses from, the cheapest first. The last holds every integer up to 21,845.
LADDER = (
    *(Shift.of(1), Shift.of(2), Shift(2, exponent=9), Shift.of(3), Shift(3, exponent=9)),
    *map(Shift.of, (4, 5, MAX_TERMS)),
)

_CHOICES = (
    f"auto, shift, shift:K (K from 1 to {MAX_TERMS}), "
    f"fixed:N, dorefa:N, mantissa:N (N from {MIN_BITS} to {MAX_BITS}), "
    f"log:N, log-global:N (N from {log.MIN_BITS} to {log.MAX_BITS}) or paper"
)


def parse_scheme(text: str) -> Scheme | None:
    """The scheme that ``--weights`` names, or None for ``auto``."""
    if kbit := parse_kbit(text):
        if kbit.bits > MAX_BITS:
            raise InputError(
                f"Hardware takes up to {MAX_BITS} bits, and {kbit} runs in software only. "
                f"Choose {_CHOICES}."
            )
        return kbit
    found = re.fullmatch(r"([a-z-]+)(?::([0-9]{1,4}))?", str(text).strip().lower())
    name, number = (found[1], found[2] and int(found[2])) if found else ("", None)
    match name, number:
        case "auto", None:
            return None
        case "paper", None:
            return Paper()
        case "shift", None:
            return Shift.of(1)
        case "shift", int(terms) if 1 <= terms <= MAX_TERMS:
            return Shift.of(terms)
        case "fixed", int(bits) if MIN_BITS <= bits <= MAX_BITS:
            return Fixed(bits)
        case "log" | "log-global", int(bits) if log.MIN_BITS <= bits <= log.MAX_BITS:
            return Log(bits, shared=name != "log")
    raise InputError(f"{text!r} is no weight scheme. Choose {_CHOICES}.")

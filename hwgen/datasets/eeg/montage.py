"""Finding bipolar EEG channels among a file's signals, whatever their order and spelling."""

import re
from collections.abc import Sequence

from hwgen.errors import InputError

# CHB-MIT's 23 channels. The first 18 are the longitudinal bipolar montage.
CHBMIT = (
    "FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1",
    "FP2-F4", "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2", "FZ-CZ", "CZ-PZ",
    "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T8-P8",
)  # fmt: skip
LONGITUDINAL = CHBMIT[:18]

# The older names of the 10-20 system, and a zero for an O in one of CHB-MIT's files.
_ALIASES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1"}
_LABEL = re.compile(r"(?:EEG[ _:]*)?(\w+)\.*(?: *- *(\w+))?(?:-\d)?")

# A channel as the signals to add up: each one's index, and 1 or -1.
Derivation = tuple[tuple[int, int], ...]


class MissingChannels(InputError):
    """A recording that training can leave out, unlike a damaged one."""


def derive_channels(
    labels: Sequence[str], wanted: Sequence[str], source: str
) -> tuple[Derivation, ...]:
    """Each as it is, reversed, or as the difference of two signals with one reference."""
    pairs: dict[tuple[str, str], int] = {}
    for index, label in enumerate(labels):
        if pair := electrodes(label):
            pairs.setdefault(pair, index)
    derivations = [_derive(pairs, *channel.split("-")) for channel in wanted]
    if missing := [name for name, found in zip(wanted, derivations, strict=True) if not found]:
        raise MissingChannels(
            f"{source} lacks the EEG channels {', '.join(dict.fromkeys(missing))}, and the "
            f"electrodes to derive them from. Its signals: {', '.join(labels) or 'none'}."
        )
    return tuple(derivations)


def electrodes(label: str) -> tuple[str, str] | None:
    """The signal's electrode and its reference, which is empty if the label names none."""
    if not (found := _LABEL.fullmatch(label.strip().upper())):
        return None
    plus, minus = (_ALIASES.get(name, name) for name in found.groups(""))
    return plus, minus


def _derive(pairs: dict[tuple[str, str], int], plus: str, minus: str) -> Derivation:
    if (plus, minus) in pairs:
        return ((pairs[plus, minus], 1),)
    if (minus, plus) in pairs:
        return ((pairs[minus, plus], -1),)
    for (electrode, reference), index in pairs.items():
        if electrode == plus and (minus, reference) in pairs:
            return (index, 1), (pairs[minus, reference], -1)
    return ()

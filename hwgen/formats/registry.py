"""The recording formats, in the order in which a file is offered to them."""

from pathlib import Path

from hwgen.formats.audio import Audio
from hwgen.formats.edf import Edf
from hwgen.formats.recording import Ability, Recording
from hwgen.formats.wfdb.files import WfdbRecord
from hwgen.registry import Registry

RECORDING_FORMATS = Registry[type[Recording]]("recording format", WfdbRecord, Edf, Audio)


def open_recording(path: Path, ability: Ability | None = None) -> Recording | None:
    """None if no format with that ability recognises the file."""
    able = (kind for kind in RECORDING_FORMATS.values() if ability in (None, *kind.abilities))
    return next((kind(path) for kind in able if kind.recognises(path)), None)

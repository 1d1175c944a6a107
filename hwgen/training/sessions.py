"""Recordings that were made at once, which tuning must leave out together."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwgen.datasets import Patient
from hwgen.datasets.apnea import SAME_NIGHT

# ICBHI's multichannel recordings hear the same breaths at several places on the chest.
_MULTICHANNEL = re.compile(r"(\d+_[^_]+)_[^_]+_mc_[^_]+")
_FIRST_CUT = {second: first for first, second in SAME_NIGHT}


def by_session(patient: Patient) -> Patient:
    """The same windows, with one unit for all recordings whose names say that they coincide."""
    sessions = [_session(name) for name in patient.names]
    names = tuple(dict.fromkeys(sessions))
    if patient.unit != "recording" or len(names) == len(sessions):
        return patient
    if len(names) == 1:
        note = (
            "All recordings were made at once, so each is judged after tuning on the same moments. "
            "That flatters tuning: add a recording from another time."
        )
        return replace(patient, notes=(*patient.notes, note))
    units = np.array([names.index(session) for session in sessions])[patient.units]
    return replace(patient, units=units, names=names, unit="session")


def _session(recording: str) -> str:
    name = Path(recording).name
    if match := _MULTICHANNEL.fullmatch(name):
        return match[1]
    night = _FIRST_CUT.get(name, name)
    return night if night in _FIRST_CUT.values() else recording

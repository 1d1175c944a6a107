"""Apnea-ECG as Hassan et al. prepare it: 30 pairs of SpO2 and R-R interval a minute."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.arrays import Floats
from hwgen.chain.oximetry import OximetrySegments
from hwgen.datasets import apnea
from hwgen.datasets.base import Examples, Part, Windows, draw_test_rows, judged_rows
from hwgen.errors import InputError
from hwgen.formats.recording import Beats, Recording, Waveform
from hwgen.formats.registry import open_recording
from hwgen.formats.wfdb.files import WfdbRecord, beat_file
from hwgen.formats.wfdb.headers import sibling
from hwgen.metrics import group_means
from hwgen.tools.cache import digest
from hwgen.tools.progress import Progress, silent

PAIRS = SEGMENT_S = 30
_LOWEST_SPO2, _LARGEST_SPO2_STEP, _MOST_ARTEFACTS = 50, 4, 0.1
_HIGHEST_SPO2 = 101  # a rounded gain can put a reading a little over 100
_RR_WINDOW, _LARGEST_RR_DEVIATION = 5, 0.2
_TEST_SHARE = 0.3


class ApneaSpo2(apnea.ApneaEcg):
    name = "apnea-spo2"
    how_to_get = (
        "It takes the records with an SpO2 signal, such as a01r.hea and a01r.dat, with their "
        f".qrs and .apn files. {apnea.ApneaEcg.how_to_get}"
    )
    version = 1
    splits: ClassVar = {
        "random": "holds out 30% of the segments",
        "record": "holds out 30% of the nights",
    }
    scored_by_segment = True
    features = OximetrySegments.features

    def files(self, folder: Path, part: Part) -> list[Path]:
        paths = set()
        for record in _nights(folder):
            paths.add(_signal_file(record))
            for kin in (own.base for own in kin_records(record)):
                paths |= {sibling(kin, ".hea"), beat_file(kin), apnea.label_file(kin)}
        return sorted(path for path in paths if path and path.is_file())

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        found, notes = [], list[str]()
        counts: Counter[str] = Counter()
        for night, record in enumerate(_nights(folder)):
            progress(f"Reading {record.base.name}")
            kin = (own.base for own in kin_records(record))
            starts, classes = apnea.read_labels(next(filter(apnea.label_file, kin)))
            spo2, rate_hz = read_saturation(record)
            notes += spo2.notes
            x, dropped = segment_pairs(spo2.values, rate_hz, night_beats(record).beats, starts)
            kept = judged_rows(x)
            counts.update(nights=1, segments=len(x), kept_segments=int(kept.sum()), **dropped)
            found.append((x[kept], classes[kept], np.full(kept.sum(), night)))
        x, y, nights = map(np.concatenate, zip(*found, strict=True))
        losses = _losses(counts, len(x), counts["segments"])
        segments = np.arange(len(y))
        units = segments if split == "random" else nights
        tested = draw_test_rows(units, _TEST_SHARE, seed)
        if tested.all() or not tested.any():
            raise InputError(
                f"Too little is left in {folder} for the {split} split. Nights: "
                f"{counts['nights']}. {losses}"
            )
        examples = Examples(
            x=x.reshape(-1, 2),
            y=y.repeat(PAIRS),
            groups=segments.repeat(PAIRS),
            source_digest=digest(y, units),
            counts=dict(counts),
            notes=(losses, *notes),
        )
        return examples.take((tested == (part == "test")).repeat(PAIRS))

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if not (recording := open_recording(path, "beats")):
            return None
        (spo2, rate_hz), found = read_saturation(recording), night_beats(recording)
        starts = apnea.minute_starts(len(spo2.values) / rate_hz)
        x, dropped = segment_pairs(spo2.values, rate_hz, found.beats, starts)
        note = _losses(dropped, int(judged_rows(x).sum()), len(x))
        notes = (f"{path.name}: {note}", *dict.fromkeys((*spo2.notes, *found.notes)))
        return Windows(x=x, start_s=starts, notes=notes)


def segment_pairs(
    spo2: Floats, rate_hz: float, beats: Floats, starts: Floats
) -> tuple[Floats, dict[str, int]]:
    """(segments, 30, 2), with NaN for a dropped segment, and how many each rule dropped."""
    pairs = np.full((len(starts), PAIRS, 2), np.nan)
    dropped = {"dropped_for_spo2": 0, "dropped_for_intervals": 0}
    for row, start in enumerate(starts):
        samples = spo2[round(start * rate_hz) : round((start + SEGMENT_S) * rate_hz)]
        whole = len(samples) >= max(math.floor(SEGMENT_S * rate_hz), 1)
        saturation = _clean_spo2(samples, rate_hz) if whole else None
        # An interval belongs to the segment that it ends in.
        first, last = np.searchsorted(beats, (start, start + SEGMENT_S))
        intervals = _clean_intervals(np.diff(beats[max(first - 1, 0) : last]))
        if saturation is None:
            dropped["dropped_for_spo2"] += 1
        elif len(intervals) < PAIRS:
            dropped["dropped_for_intervals"] += 1
        else:
            pairs[row] = np.column_stack([saturation, intervals[:PAIRS]])
    return pairs, dropped


def _clean_spo2(samples: Floats, rate_hz: float) -> Floats | None:
    steps = np.abs(np.diff(samples, prepend=samples[0]))
    artefact = ~(samples >= _LOWEST_SPO2) | (steps.round(6) > _LARGEST_SPO2_STEP)
    if artefact.mean() > _MOST_ARTEFACTS:
        return None
    second = (np.flatnonzero(~artefact) / rate_hz).astype(np.int64)
    return np.interp(np.arange(PAIRS), np.unique(second), group_means(samples[~artefact], second))


def _clean_intervals(intervals: Floats) -> Floats:
    if len(intervals) < _RR_WINDOW:
        return intervals
    means = np.convolve(intervals, np.ones(_RR_WINDOW) / _RR_WINDOW, "valid")
    means = np.pad(means, _RR_WINDOW // 2, "edge")
    return intervals[np.abs(intervals - means) <= _LARGEST_RR_DEVIATION * means]


def _losses(dropped: dict[str, int], kept: int, total: int) -> str:
    return (
        f"{kept:,} of {total:,} segments are kept: {dropped['dropped_for_spo2']:,} have over 10% "
        f"of SpO2 artefacts, and {dropped['dropped_for_intervals']:,} have fewer than 30 R-R "
        "intervals, as everyone below 60 beats a minute does."
    )


def kin_records(recording: Recording) -> list[Recording]:
    """PhysioNet splits a night into a01 (ECG, beats), a01r (breathing, SpO2) and a01er (both)."""
    night = re.sub(r"^([abcx]\d\d)e?r$", r"\1", recording.base.name)
    others = (recording.base.with_name(night + ending) for ending in ("r", "er", ""))
    return [recording, *(WfdbRecord(recording.path, base) for base in others)]


def _spo2_channel(recording: Recording) -> int | None:
    channels = recording.channels if recording.has_channels else ()
    names = [channel.name.lower().strip("%() ") for channel in channels]
    return next((index for index, name in enumerate(names) if name in ("spo2", "sao2")), None)


def _signal_file(recording: Recording) -> Path | None:
    channel = _spo2_channel(recording)
    return None if channel is None else recording.channels[channel].file


def _nights(folder: Path) -> list[Recording]:
    """One record with SpO2 for each night that also has beats and labels."""
    nights: dict[Path, Recording] = {}
    for base in (header.with_suffix("") for header in sorted(folder.glob("[!.]*.hea"))):
        kin = kin_records(WfdbRecord(base, base))
        labelled = any(apnea.label_file(own.base) for own in kin)
        if _signal_file(kin[0]) and labelled and any(own.has_beats for own in kin):
            nights[kin[-1].base] = kin[0]
    return list(nights.values())


def read_saturation(recording: Recording) -> tuple[Waveform, float]:
    """The SpO2 of the recording's night in percent, and its rate."""
    for kin in kin_records(recording):
        if (channel := _spo2_channel(kin)) is not None:
            spo2 = kin.read(channel)
            readings = spo2.values[spo2.values > 0]
            if len(readings) and not 1 < (usual := np.median(readings)) <= _HIGHEST_SPO2:
                raise InputError(
                    f"The SpO2 of {kin.base} is about {usual:.3g}, which is no percentage. Check "
                    "the gain in its header."
                )
            return spo2, kin.channels[channel].rate_hz
    raise InputError(f"{recording.path} has no signal called SpO2, which this model needs.")


def night_beats(recording: Recording) -> Beats:
    return next((kin for kin in kin_records(recording) if kin.has_beats), recording).beats()

"""Apnea-ECG as Hassan et al. prepare it: 30 pairs of SpO2 and R-R interval a minute."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from types import MappingProxyType

import numpy as np

from hwgen.arrays import Floats
from hwgen.datasets import apnea_ecg
from hwgen.datasets.base import Dataset, Examples, Part, Windows, draw_test_rows, judged_rows
from hwgen.errors import InputError
from hwgen.formats.wfdb.files import Beats, as_record, beat_file, find_beats
from hwgen.formats.wfdb.headers import read_header, sibling
from hwgen.formats.wfdb.signals import Channel, read_channel, signal_file
from hwgen.metrics import group_means
from hwgen.tools.cache import digest
from hwgen.tools.progress import Progress, silent

PAIRS = SEGMENT_S = 30
_LOWEST_SPO2, _LARGEST_SPO2_STEP, _MOST_ARTEFACTS = 50, 4, 0.1
_HIGHEST_SPO2 = 101  # a rounded gain can put a reading a little over 100
_RR_WINDOW, _LARGEST_RR_DEVIATION = 5, 0.2
_TEST_SHARE = 0.3


class ApneaSpo2(Dataset):
    folder_name = apnea_ecg.FOLDER
    how_to_get = (
        "It takes the records with an SpO2 signal, such as a01r.hea and a01r.dat, with their "
        f".qrs and .apn files. {apnea_ecg.HOW_TO_GET}"
    )
    version = 1
    classes = apnea_ecg.CLASSES
    splits = MappingProxyType(
        {
            "random": "holds out 30% of the segments",
            "record": "holds out 30% of the nights",
        }
    )
    scored_by_segment = True

    def feature_names(self) -> tuple[str, ...]:
        return ("spo2_pct", "rr_s")

    def files(self, folder: Path, part: Part) -> list[Path]:
        paths = set()
        for record in _nights(folder):
            paths.add(_signal_file(record))
            for kin in kin_records(record):
                paths |= {sibling(kin, ".hea"), beat_file(kin), apnea_ecg.label_file(kin)}
        return sorted(path for path in paths if path and path.is_file())

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        pairs, labels, nights, notes = [], [], [], list[str]()
        counts: Counter[str] = Counter()
        for night, record in enumerate(_nights(folder)):
            progress(f"Reading {record.name}")
            labelled = next(kin for kin in kin_records(record) if apnea_ecg.label_file(kin))
            starts, classes = apnea_ecg.read_labels(labelled)
            spo2 = read_saturation(record)
            notes += spo2.notes
            x, dropped = segment_pairs(spo2.values, spo2.rate_hz, night_beats(record).beats, starts)
            kept = judged_rows(x)
            counts.update(nights=1, segments=len(x), kept_segments=int(kept.sum()), **dropped)
            pairs.append(x[kept])
            labels.append(classes[kept])
            nights.append(np.full(kept.sum(), night))
        x, y = np.concatenate(pairs), np.concatenate(labels)
        segments = np.arange(len(y))
        units = segments if split == "random" else np.concatenate(nights)
        tested = draw_test_rows(units, _TEST_SHARE, seed)
        if tested.all() or not tested.any():
            raise InputError(
                f"Too little is left in {folder} for the {split} split. Nights: "
                f"{counts['nights']}. {_losses(counts, len(x), counts['segments'])}"
            )
        examples = Examples(
            x=x.reshape(-1, 2),
            y=y.repeat(PAIRS),
            groups=segments.repeat(PAIRS),
            source_digest=digest(y, units),
            counts=dict(counts),
            notes=(_losses(counts, len(x), counts["segments"]), *notes),
        )
        return examples.take((tested == (part == "test")).repeat(PAIRS))

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if not (named := as_record(path)):
            return None
        spo2, found = read_saturation(named, path), night_beats(named, path)
        starts = apnea_ecg.minute_starts(len(spo2.values) / spo2.rate_hz)
        x, dropped = segment_pairs(spo2.values, spo2.rate_hz, found.beats, starts)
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


def kin_records(record: Path) -> list[Path]:
    """PhysioNet splits a night into a01 (ECG, beats), a01r (breathing, SpO2) and a01er (both)."""
    night = re.sub(r"^([abcx]\d\d)e?r$", r"\1", record.name)
    return [record, *(record.with_name(night + ending) for ending in ("r", "er", ""))]


def _spo2_channel(record: Path) -> int | None:
    if not sibling(record, ".hea").is_file():
        return None
    names = [signal.name.lower().strip("%() ") for signal in read_header(record).signals]
    return next((index for index, name in enumerate(names) if name in ("spo2", "sao2")), None)


def _signal_file(record: Path) -> Path | None:
    if (channel := _spo2_channel(record)) is None:
        return None
    return signal_file(read_header(record), channel)


def _nights(folder: Path) -> list[Path]:
    """One record with SpO2 for each night that also has beats and labels."""
    nights = {}
    for record in (header.with_suffix("") for header in sorted(folder.glob("[!.]*.hea"))):
        kin = kin_records(record)
        if (
            _signal_file(record)
            and any(map(beat_file, kin))
            and any(map(apnea_ecg.label_file, kin))
        ):
            nights[kin[-1]] = record
    return list(nights.values())


def read_saturation(record: Path, named: Path | None = None) -> Channel:
    """The SpO2 of the record's night, in percent."""
    for kin in kin_records(record):
        if (channel := _spo2_channel(kin)) is not None:
            spo2 = read_channel(read_header(kin), channel)
            readings = spo2.values[spo2.values > 0]
            if len(readings) and not 1 < (usual := np.median(readings)) <= _HIGHEST_SPO2:
                raise InputError(
                    f"The SpO2 of {kin} is about {usual:.3g}, which is no percentage. Check the "
                    "gain in its header."
                )
            return spo2
    raise InputError(f"{named or record} has no signal called SpO2, which this model needs.")


def night_beats(record: Path, named: Path | None = None) -> Beats:
    return find_beats(next(filter(beat_file, kin_records(record)), record), named)

"""Finds the nights of Apnea-ECG that are cuts of one recording, from their beat times alone.

    python benchmarks/apnea_duplicates.py [--data DIR]

It compares all pairs of the 70 nights, training and test alike, and fails if the pairs that it
finds are not those of `hwgen.datasets.apnea.SAME_NIGHT`.
"""

import argparse
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from measuring import print_header, print_row
from scipy import fft

from hwgen.arrays import Floats
from hwgen.datasets import apnea, get_dataset
from hwgen.errors import HwgenError
from hwgen.formats.wfdb.files import read_beats

RATE_HZ = 2
# Long enough for every lag between two nights of up to 12 hours.
POINTS = fft.next_fast_len(24 * 3600 * RATE_HZ)
SAME_FROM = 0.2


def spectrum(beats_s: Floats) -> np.ndarray:
    """Of the signs of the changes between R-R intervals, which no artefact can dominate."""
    changes = np.sign(np.diff(beats_s, 2).round(3))
    series = np.interp(np.arange(0, beats_s[-1], 1 / RATE_HZ), beats_s[2:], changes)
    series -= series.mean()
    return fft.rfft((series / np.linalg.norm(series)).astype(np.float32), POINTS)


def best_lag(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """The peak of the normalised cross-correlation, and how much later ``second`` starts, in s."""
    correlation = fft.irfft(first * second.conj(), POINTS)
    lag = (int(correlation.argmax()) + POINTS // 2) % POINTS - POINTS // 2
    return float(correlation.max()), lag / RATE_HZ


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    try:
        folder = get_dataset("apnea-rr").locate(parser.parse_args().data, "test")
        names = apnea.TRAINING + apnea.TEST
        spectra = {name: spectrum(read_beats(folder / name)) for name in names}
    except HwgenError as error:
        sys.exit(str(error))
    peaks = {(a, b): best_lag(spectra[a], spectra[b]) for a, b in combinations(names, 2)}
    ranked = sorted(peaks, key=lambda pair: -peaks[pair][0])
    same = [pair for pair in ranked if peaks[pair][0] >= SAME_FROM]
    print_header("Nights", "Correlation", "The second starts later by, s", "One recording")
    for pair in ranked[: len(same) + 3]:
        correlation, lag = peaks[pair]
        print_row(", ".join(pair), f"{correlation:.3f}", lag, "yes" if pair in same else "no")
    if set(same) != set(apnea.SAME_NIGHT):
        sys.exit(f"hwgen lists other pairs: {apnea.SAME_NIGHT}")


if __name__ == "__main__":
    main()

"""Made-up recordings, in the files and names that their publishers use."""

import numpy as np
import openpyxl
import wfdb


def make_beats(labels, seed=0, rr=0.8):
    """Regular breathing in normal minutes, and slow swings in apnea minutes. On a 100 Hz grid."""
    rng, beats = np.random.default_rng(seed), [0.0]
    while (now := beats[-1]) < 60 * len(labels) - 2:
        period, depth = (45, 0.15) if labels[int(now // 60)] else (4, 0.04)
        swing = depth * np.sin(2 * np.pi * now / period) + rng.normal(0, 0.008)
        beats.append(now + rr * (1 + swing))
    return np.round(beats, 2)


def write_annotations(folder, name, suffix, seconds, symbols, rate=100):
    samples = np.round(np.asarray(seconds) * rate).astype(np.int64)
    wfdb.wrann(name, suffix, samples, list(symbols), write_dir=str(folder))


def write_night(folder, name, labels, seed=0, beats=None):
    folder.mkdir(parents=True, exist_ok=True)
    beats = make_beats(labels, seed) if beats is None else beats
    (folder / f"{name}.hea").write_text(
        f"{name} 1 100 {6000 * len(labels)}\n{name}.dat 16 200 12 0 0 0 0 ECG\n"
    )
    write_annotations(folder, name, "qrs", beats, "N" * len(beats))
    write_annotations(folder, name, "apn", 60 * np.arange(len(labels)), ["NA"[y] for y in labels])
    return beats


def write_spo2_night(folder, name, labels, seed=0):
    """SpO2 lies in NAMEr.dat, which NAMEr.hea and NAMEer.hea both describe."""
    beats = write_night(folder, name, labels, seed)
    rng, length = np.random.default_rng(seed), 6000 * len(labels)
    signals = np.zeros((length, 4), "<i2")
    by_second = np.repeat(np.where(labels, 86, 96), 60) + rng.integers(-1, 2, length // 100)
    signals[:, 3] = by_second.repeat(100)
    signals.tofile(folder / f"{name}r.dat")
    np.zeros(length, "<i2").tofile(folder / f"{name}.dat")
    lines = "".join(f"{name}r.dat 16 20000 16 0 0 0 0 Resp {kind}\n" for kind in "CAN")
    lines += f"{name}r.dat 16 1 16 0 98 0 0 SpO2\n"
    (folder / f"{name}r.hea").write_text(f"{name}r 4 100 {length}\n{lines}")
    ecg = f"{name}.dat 16 200 12 0 0 0 0 ECG\n"
    (folder / f"{name}er.hea").write_text(f"{name}er 5 100 {length}\n{ecg}{lines}")
    write_annotations(folder, f"{name}er", "qrs", beats, "N" * len(beats))


def write_bellypatch(folder, rows=400, seed=0):
    """Label 1, breathing, lies below 20 in the first feature. Sheet row 7 has a stray label."""
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(seed)
    breathing = rng.random(rows) < 0.75
    x = np.column_stack([rng.normal(np.where(breathing, 8, 32), 3), rng.normal(28, 4, rows)])
    x[-100:], breathing[-100:] = x[100:200], breathing[100:200]
    labels = [[9 if row == 5 else int(value)] for row, value in enumerate(breathing)]
    for name, cells in (
        ("FreshDVT2.xlsx", [["prx_moving_parts_deoscillated", "rssi_from_min"], *x.tolist()]),
        ("DVTTarget1.xlsx", [["Breath"], *labels]),
    ):
        book = openpyxl.Workbook()
        for row in cells:
            book.active.append(row)
        book.save(folder / name)

"""Made-up reader logs in both layouts. The tag is far from the reader while breathing stops."""

import csv
import json

import numpy as np

GARMENT, REFERENCE = "00e2aa01", "00e2bb02"
LAYOUTS = {
    "wide": "rssi_from_min,interrogator_timestamp,doppler_by_phase,id,antenna,epc96,channelindex,"
    "relative_timestamp,rssi",
    "freeform": "id,relative_timestamp,interrogator_timestamp,freeform,rssi,epc96,antenna,"
    "channelindex",
}
INTERVALS = "log,start_s,end_s,label\n" + "".join(
    f"{log},0,20,breathing\n{log},20,30,not breathing\n" for log in ("a.csv", "b")
)


def write_log(path, layout="wide", *, tags=(GARMENT,), copies=1, seed=0):
    """25 reads a second for 32 s. Breathing stops at 20 s."""
    rng = np.random.default_rng(seed)
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, LAYOUTS[layout].split(","), extrasaction="ignore")
        writer.writeheader()
        for read in range(800):
            rssi = int(rng.integers(-44, -40)) - 12 * (read >= 500)
            for place, tag in enumerate(tags):
                time = 7000 + 40_000 * read + 9000 * place
                row = {"id": read, "relative_timestamp": time, "rssi": rssi - 9 * place}
                row |= {"interrogator_timestamp": 1501080684787909 + time, "epc96": tag}
                row |= {"antenna": 1, "channelindex": 1 + read // 5 % 50, "rssi_from_min": 0}
                row |= {"freeform": json.dumps(row), "doppler_by_phase": "nan"}
                writer.writerows([row] * copies)
    return path


def write_labelled_logs(folder, intervals=INTERVALS):
    folder.mkdir(exist_ok=True)
    write_log(folder / "a.csv", "wide")
    write_log(folder / "b.csv", "freeform", seed=1)
    (folder / "intervals.csv").write_text(intervals)
    return folder

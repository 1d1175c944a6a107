import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hwgen.datasets import fetch as fetching
from hwgen.datasets import get_dataset
from hwgen.datasets.base import judged_rows
from hwgen.datasets.check import check
from hwgen.datasets.icbhi import DATABASE, list_recordings, splits
from hwgen.datasets.icbhi.spectrograms import band_edges, cycle_spectrograms
from hwgen.errors import InputError, ToolError
from hwgen.formats.audio import Audio
from tests.datasets.breaths import breaths, write_breaths, write_icbhi
from tests.datasets.mirror import serving

ICBHI = get_dataset("icbhi")


def load(root, part="test", split="official"):
    return ICBHI.load(ICBHI.locate(root, part), part, split, 0)


def zipped(tmp_path):
    write_icbhi(tmp_path / "loose" / DATABASE)
    return Path(
        shutil.make_archive(tmp_path / "packed/icbhi" / DATABASE, "zip", tmp_path / "loose")
    )


def test_the_publishers_zip_reads_like_its_unpacked_folder(tmp_path):
    zipped(tmp_path)
    loose, packed = load(tmp_path / "loose"), load(tmp_path / "packed")
    assert loose.y.tolist() == [0, 1, 2, 3] * 2 and set(loose.groups) == {101}
    assert loose.x.shape == (8, 32, 128, 2) and np.array_equal(loose.x, packed.x)
    assert check("icbhi", tmp_path / "packed").readers["icbhi"].found == {
        "train": 4,
        "test": 8,
    }


def test_a_patient_on_both_sides_is_only_tested(tmp_path):
    write_icbhi(tmp_path)
    listed = "101_1b1_Al_sc_LittC2SE\ttest\r\n101_1b1_Pr_sc_Meditron\ttrain\r\n"
    (tmp_path / splits.OFFICIAL_FILE).write_text(listed)
    assert load(tmp_path).counts["recordings"] == 1
    assert set(load(tmp_path, "train").groups) == {103}


def test_the_real_splits(data_root):
    folder = ICBHI.locate(data_root, "test")
    names, sizes, patients = list(list_recordings(folder)), {}, {}
    for key in ((part, split) for split in ICBHI.splits for part in ("train", "test")):
        chosen = splits.choose(names, *key, [folder])
        assert chosen == splits.choose(names, *key, [])
        sizes[key], patients[key] = len(chosen), set(map(splits.patient_of, chosen))
    assert (sizes["train", "official"], sizes["test", "official"]) == (526, 381)
    assert len(patients["test", "patients"]) == 25
    assert not any(patients["train", split] & patients["test", split] for split in ICBHI.splits)
    tested = patients["test", "official"] | patients["test", "patients"]
    for split in splits.VALIDATION:
        assert not tested & (patients["train", split] | patients["test", split])


def test_a_wheeze_shows_in_its_band(tmp_path):
    normal, wheeze = ICBHI.read_recording(write_breaths(tmp_path / "a.wav", [0, 2])).x
    band = (wheeze - normal)[..., 0].mean(axis=(0, 2)).argmax()
    assert band == np.abs(band_edges()[1:-1] - 400).argmin()


def test_a_click_has_a_crest_in_its_own_frame_and_a_steady_tone_has_none():
    sound = 0.01 * np.sin(2 * np.pi * 400 * np.arange(4000) / 4000)
    sound[10 * 120 + 120] += 5
    crests_db = 4 + 2.5 * cycle_spectrograms(sound, np.array([[0.0, 1.0]]))[0, :, :32, 1]
    band = np.abs(band_edges()[1:-1] - 400).argmin()
    # A Hann window's square has a mean of 3/8, and lasts 64 of the 120 samples.
    assert crests_db[:, 10] == pytest.approx(-10 * np.log10(3 / 8 * 64 / 120), abs=0.3)
    assert np.abs(crests_db[band, [*range(10), *range(11, 32)]]).max() < 0.1


@pytest.mark.parametrize(
    ("name", "rate", "gains", "subtype"),
    [
        ("a.WAV", 44_100, [1], "PCM_24"),
        ("a.flac", 8000, [1, 1], "PCM_16"),
        ("a.wav", 11_025, [0, 0.05], "FLOAT"),
        ("a.wav", 4000, [1, -1], "PCM_16"),
    ],
)
def test_rate_channels_and_gain_make_no_difference(tmp_path, name, rate, gains, subtype):
    plain = ICBHI.read_recording(write_breaths(tmp_path / "plain.wav", [0, 3])).x
    soundfile.write(tmp_path / name, breaths([0, 3], rate)[:, None] * gains, rate, subtype)
    found = ICBHI.read_sound(Audio(tmp_path / name), tmp_path / "plain.txt").x
    assert np.abs(found - plain).mean() < 0.005


@pytest.mark.parametrize(
    ("signal", "judged"),
    [
        (np.zeros(24_000), [False, False]),
        (np.full(12_000, 0.3), [False]),
        (np.random.default_rng(0).integers(-1, 2, 12_000) / 32768, [False]),
        (np.zeros(0), [False]),
        (breaths([0])[:4000], [False]),
        (breaths([0] * 3), [True, True]),
        (breaths([0] * 3)[:14_000], [True, False]),
        (np.append(breaths([0, 0]), np.full(12_000, np.nan)), [True, False]),
    ],
    ids=["silence", "offset", "dither", "empty", "1 s", "4.5 s", "3.5 s", "NaN"],
)
def test_what_fixed_windows_can_judge(tmp_path, signal, judged):
    soundfile.write(tmp_path / "a.wav", signal, 4000, "FLOAT")
    windows = ICBHI.read_recording(tmp_path / "a.wav")
    assert judged_rows(windows.x).tolist() == judged
    assert any("can't be judged" in note for note in windows.notes) != all(judged)


@pytest.mark.parametrize(
    "text",
    [
        "0.5 1.5\n1.5 2.75\n",
        "0.5\t1.5\tbreath in\n1.5\t2.75\tbreath out\n",
        "cycle;End (s);Start (s)\n1;1,5;0,5\n2;2,75;1,5\n",
        "start_ms,duration_ms\n500,1000\n1500,1250\n",
    ],
)
def test_cycle_times_as_people_write_them(tmp_path, text):
    sound = write_breaths(tmp_path / "a.wav", [0, 1])
    (tmp_path / "a.txt").write_text("0.5\t1.5\t0\t0\n1.5\t2.75\t1\t0\n")
    (tmp_path / "times.csv").write_text(text)
    found = ICBHI.read_sound(Audio(sound), tmp_path / "times.csv")
    assert found.start_s.tolist() == [0.5, 1.5]
    assert np.array_equal(found.x, ICBHI.read_sound(Audio(sound)).x)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 1.5\n2.5 2.0\n", "row 2 runs from 2.5 s to 2 s"),
        ("-1.5 1.5\n", "must start at 0 s"),
        ("start_s\n0.5\n", "no column of end times"),
        ("a,b\n0.5,1.5\n", "no column of start times"),
        ("Taken on Monday", "--window"),
    ],
)
def test_bad_cycle_times_are_named(tmp_path, text, message):
    sound = write_breaths(tmp_path / "a.wav", [0])
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        ICBHI.read_recording(sound)


def test_a_cycle_past_the_end_or_too_short_is_not_judged(tmp_path):
    sound = write_breaths(tmp_path / "a.wav", [0])
    (tmp_path / "a.txt").write_text("0.1 1.55\n0.1 0.2\n1.1 2.5\n1e30 1e31\n")
    assert judged_rows(ICBHI.read_recording(sound).x).tolist() == [True, False, False, False]


def test_bad_sound_files_are_named(tmp_path):
    (tmp_path / "text.wav").write_text("RIFF, but no more")
    soundfile.write(tmp_path / "slow.wav", np.zeros(500), 500)
    for name, message in (("text", "no WAV or FLAC"), ("slow", "500 Hz"), ("lost", "Can't read")):
        with pytest.raises(InputError, match=message):
            ICBHI.read_recording(tmp_path / f"{name}.wav")


def test_fetch_resumes_and_refuses_a_damaged_zip(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    content, name = zipped(tmp_path).read_bytes(), f"{DATABASE}.zip"
    with serving("icbhi", {name: content}) as mirror:
        url, mirror.cut_at = f"{mirror.url}/icbhi/1.0.0", len(content) // 2 + 1
        assert fetching.fetch("icbhi", tmp_path / "data", base_url=url).downloaded == 1
        assert fetching.fetch("icbhi", tmp_path / "data", base_url=url).already_there == 1
        assert [start > 0 for _, start in mirror.requests[:2]] == [False, True]
        assert len(load(tmp_path / "data").y) == 8
        mirror.files[f"/icbhi/1.0.0/{name}"] = content[:5000] + bytes(50) + content[5050:]
        with pytest.raises(ToolError, match="no whole zip"):
            fetching.fetch("icbhi", tmp_path / "other", base_url=url)
    assert not list((tmp_path / "other/icbhi").glob("ICBHI*"))

import pytest

from hwgen.datasets.check import check
from hwgen.errors import InputError
from tests.datasets.mirror import sums_of
from tests.datasets.nights import write_bellypatch, write_night


@pytest.fixture
def folder(tmp_path):
    write_night(tmp_path, "a01", [0, 1, 0])
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "SHA256SUMS.txt").write_bytes(sums_of({**files, "a01.dat": b""}))
    return tmp_path


def test_a_partial_copy_passes_and_says_what_it_serves(folder):
    found = check("apnea-ecg", folder)
    assert (found.ok, found.complete, found.missing) == (True, False, ["a01.dat"])
    assert found.readers["apnea-rr"].found == {"train": 3}
    assert found.readers["apnea-spo2"].found == {}


def test_damage_shows_with_and_without_checksums(folder):
    (folder / "a01.qrs").write_bytes((folder / "a01.qrs").read_bytes()[:-9])
    assert check("apnea-ecg", folder).damaged == ["a01.qrs"]
    (folder / "SHA256SUMS.txt").unlink()
    found = check("apnea-ecg", folder)
    assert not found.ok and "cut short" in found.readers["apnea-rr"].error


def test_one_set_doesnt_pass_for_another(folder):
    with pytest.raises(InputError, match="lacks the mitdb"):
        check("mitdb", folder)


def test_a_copy_without_a_list_is_checked_by_reading_its_records(tmp_path):
    write_night(tmp_path, "100", [0])
    found = check("mitdb", tmp_path)
    assert (found.ok, found.complete) == (True, None)
    assert found.readers["records"].found == {"annotated": 1}
    (tmp_path / "100.qrs").write_bytes(b"\1")
    assert not check("mitdb", tmp_path).ok


def test_bellypatch_reports_its_stray_label(tmp_path):
    write_bellypatch(tmp_path / "bellypatch")
    assert "label 9" in check("bellypatch", tmp_path).readers["bellypatch"].notes[0]

import numpy as np
import pytest

from hwgen.datasets import fetch as fetching
from hwgen.errors import InputError, ToolError
from tests.datasets.mirror import serving, sums_of

BIG = np.random.default_rng(0).bytes(100_000)
FILES = {"100.dat": BIG, "100.hea": b"100 2 360\n", "notes/a #1.txt": b"text", "empty": b""}


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetching, "_PAUSES_S", (0, 0, 0))
    with serving("mitdb", FILES) as server:
        yield server


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mitdb").mkdir()
    return tmp_path / "mitdb"


def fetch(mirror, folder, **options):
    return fetching.fetch("mitdb", folder, base_url=mirror.url, **options)


def test_a_second_run_fetches_only_what_is_damaged(mirror, folder):
    assert fetch(mirror, folder.parent).downloaded == 4
    folder = folder.rename(folder.with_name("my copy"))
    (folder / "100.hea").write_bytes(b"spoilt")
    mirror.requests.clear()
    assert fetch(mirror, folder).already_there == 3
    assert mirror.requests == [("SHA256SUMS.txt", 0), ("100.hea", 0)]
    assert {name: (folder / name).read_bytes() for name in FILES} == FILES


@pytest.mark.parametrize(
    ("earlier", "ranges", "starts"),
    [
        (BIG[:700], True, [700]),
        (BIG[:700], False, [0]),
        (BIG, True, [len(BIG)]),
        (b"other bytes", True, [11, 0]),
    ],
    ids=["resumed", "server without ranges", "already whole", "bad start"],
)
def test_an_earlier_part_is_used_if_it_can_be(mirror, folder, earlier, ranges, starts):
    (folder / "100.dat.part").write_bytes(earlier)
    mirror.ranges = ranges
    fetch(mirror, folder)
    assert [start for name, start in mirror.requests if name == "100.dat"] == starts
    assert (folder / "100.dat").read_bytes() == BIG
    assert not list(folder.glob("*.part"))


def test_a_connection_that_keeps_breaking_still_gets_there(mirror, folder):
    mirror.cut_at = 20_000
    assert fetch(mirror, folder, only=["*.dat"]).bytes == len(BIG)
    assert (folder / "100.dat").read_bytes() == BIG
    assert not (folder / "100.hea").exists()


def test_a_wrong_or_missing_file_is_named_and_the_rest_arrive(mirror, folder):
    mirror.files["/mitdb/1.0.0/100.dat"] = BIG[::-1]
    del mirror.files["/mitdb/1.0.0/empty"]
    with pytest.raises(ToolError, match=r"100\.dat has the wrong checksum; empty is not on"):
        fetch(mirror, folder)
    assert [path.name for path in folder.glob("100*")] == ["100.hea"]


def test_a_failing_server_is_named(mirror, folder):
    mirror.status = 503
    with pytest.raises(ToolError, match="HTTP 503"):
        fetch(mirror, folder)


@pytest.mark.parametrize(
    "name", ["../out", "a/../../out", "{root}/out", "..\\out", "C:out", "a//b"]
)
def test_a_name_outside_the_folder_spoils_the_list(mirror, folder, name):
    name = name.format(root=folder.parent)
    mirror.files["/mitdb/1.0.0/SHA256SUMS.txt"] = sums_of({**FILES, name: b"x"})
    with pytest.raises(InputError, match="line 5"):
        fetch(mirror, folder)
    assert list(folder.parent.rglob("*")) == [folder]


def test_a_link_is_not_written_through(mirror, folder):
    outside = folder.with_name("outside")
    outside.mkdir()
    (folder / "notes").symlink_to(outside)
    (folder / "100.dat.part").symlink_to(outside / "file")
    with pytest.raises(InputError, match="link"):
        fetch(mirror, folder)
    assert not list(outside.iterdir())


def test_apnea_ecg_also_gets_its_test_labels(mirror, tmp_path):
    with serving("apnea-ecg", {"RECORDS": b"a01\n"}) as server:
        assert "not on" in fetching.fetch("apnea-ecg", tmp_path, base_url=server.url).notes[0]
        server.files["/challenge-2000/1.0.0/event-2-answers"] = b"x01\n 0 NA\n"
        assert "checksum" in fetching.fetch("apnea-ecg", tmp_path, base_url=server.url).notes[0]
    assert (tmp_path / "apnea-ecg/event-2-answers").read_bytes() == b"x01\n 0 NA\n"

import shutil

import numpy as np
import pytest

from hwgen.tools.cache import cached_folder, digest


def test_the_cache_keeps_whole_results_only(tmp_path, monkeypatch):
    monkeypatch.setenv("HWGEN_CACHE", str(tmp_path))

    def fail(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_folder("stage", "key", fail)
    made = cached_folder("stage", "key", lambda folder: (folder / "whole").touch())
    assert [path.name for path in made.iterdir()] == ["whole"]
    assert cached_folder("stage", "key", fail) == made


def test_a_digest_sees_every_element_and_border():
    changed = np.zeros(10_000)
    changed[5000] = 1
    assert digest(changed) != digest(np.zeros(10_000))
    assert digest("ab", "c") != digest("a", "bc")


def fill(folder):
    (folder / "rtl").mkdir()
    (folder / "rtl/top.v").write_text("module top; endmodule")
    (folder / "model").touch(0o755)


def replace_by_file(entry):
    shutil.rmtree(entry)
    entry.touch()


def swap_in_another(entry):
    other = cached_folder("stage", "other", lambda folder: (folder / "model").touch())
    shutil.rmtree(entry)
    other.rename(entry)
    other.with_suffix(".checksum").replace(entry.with_suffix(".checksum"))


DAMAGE = {
    "cut": lambda entry: (entry / "rtl/top.v").write_text("module top;"),
    "altered": lambda entry: (entry / "rtl/top.v").write_text("module tip; endmodule"),
    "missing": lambda entry: (entry / "rtl/top.v").unlink(),
    "renamed": lambda entry: (entry / "rtl/top.v").rename(entry / "rtl/tip.v"),
    "extra file": lambda entry: (entry / "rtl/.extra.pyc").touch(),
    "extra folder": lambda entry: (entry / "extra").mkdir(),
    "extra link": lambda entry: (entry / "extra").symlink_to("nowhere"),
    "can't be run": lambda entry: (entry / "model").chmod(0o644),
    "no checksum": lambda entry: entry.with_suffix(".checksum").unlink(),
    "bad checksum": lambda entry: entry.with_suffix(".checksum").write_bytes(b"\xff"),
    "a file": replace_by_file,
    "another key's": swap_in_another,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_made_again(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("HWGEN_CACHE", str(tmp_path))
    made = []
    DAMAGE[damage](cached_folder("stage", "key", fill))
    for _ in range(2):
        entry = cached_folder("stage", "key", lambda folder: made.append(fill(folder)))
    assert len(made) == 1
    assert sorted(path.name for path in entry.rglob("*")) == ["model", "rtl", "top.v"]
    assert (entry / "rtl/top.v").read_text() == "module top; endmodule"

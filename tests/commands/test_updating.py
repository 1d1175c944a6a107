import shutil

import numpy as np
import pytest

import hwgen
from hwgen import golden
from hwgen.commands.update import load_update, write_update
from hwgen.errors import CheckError, InputError
from tests.networks import random_codes
from tests.recurrent_networks import retrained


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reloadable") / "d"
    return hwgen.build("infant-fnn", pes=2, out=folder, until="verify")


@pytest.fixture(scope="module")
def written(design, tmp_path_factory):
    tuned, tmp_path = retrained(design.network), tmp_path_factory.mktemp("update")
    facts = write_update(design, tuned, random_codes(tuned, 20), tmp_path)
    assert facts["real_vectors"] == 20 < facts["vectors"]
    assert facts["bytes"] == (tmp_path / "update.bin").stat().st_size
    return tmp_path


@pytest.fixture
def update(written, tmp_path):
    return shutil.copytree(written, tmp_path / "update")


def test_an_update_reads_back_as_the_network_that_it_loads(design, update):
    inputs = random_codes(design.network, 50)
    wanted = golden.run(retrained(design.network), inputs)
    for path in (update, update / "update.bin"):
        np.testing.assert_array_equal(golden.run(load_update(design, path)[1], inputs), wanted)


@pytest.mark.parametrize(("position", "cause"), [(0, "another design"), (6, "checksum is wrong")])
def test_a_changed_file_is_refused(design, update, position, cause):
    content = bytearray((update / "update.bin").read_bytes())
    content[position] ^= 1
    (update / "update.bin").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_update(design, update)


def test_a_network_that_the_update_does_not_hold_is_refused(design, update):
    shutil.copy(design.path / "network.npz", update)
    with pytest.raises(InputError, match="doesn't hold the weights"):
        load_update(design, update)


def test_nothing_is_written_unless_the_verilog_on_disk_takes_it(design, tmp_path):
    other = hwgen.build("infant-fnn", pes=1, out=tmp_path / "other", until="rtl")
    mixed = shutil.copytree(design.path, tmp_path / "mixed")
    shutil.copy(other.path / "rtl/hwgen_top.v", mixed / "rtl")
    inputs = random_codes(design.network, 8)
    with pytest.raises(CheckError, match="update_rejected 1"):
        write_update(hwgen.Design.load(mixed), design.network, inputs, tmp_path)
    assert not (tmp_path / "update.bin").exists()


def test_a_design_without_the_port_is_refused(infant_design, tmp_path):
    with pytest.raises(InputError, match="--reload"):
        load_update(infant_design, tmp_path)

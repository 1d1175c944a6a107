import re
from dataclasses import replace
from pathlib import Path

import pytest

import hwgen
from hwgen.flow.options import BuildOptions
from hwgen.flow.sizes import loadable_bits
from hwgen.rtl import EngineOptions, generate
from hwgen.rtl.engines import ENGINES
from hwgen.rtl.engines.folded.engine import Folded
from tests.frontend.handmade import write_dense
from tests.networks import dense_network


class Serial(Folded):
    """The folded engine's gateware with one PE, under a name that hwgen has never seen."""

    name = "serial"
    reloads = False

    def candidates(self, network, request):
        return [replace(self.plain_options(request), pes=1)]


@pytest.fixture
def serial():
    yield ENGINES.register(Serial())
    ENGINES.unregister("serial")


@pytest.mark.filterwarnings("ignore::hwgen.BuildWarning")
def test_an_engine_from_outside_is_chosen_verified_and_stored(serial, tmp_path):
    design = hwgen.build(
        write_dense(tmp_path / "m.h5", (2,), 2),
        weights="shift",
        arch="serial",
        until="verify",
        out=tmp_path / "d",
    )
    assert (design.report["network"]["engine"], design.hardware.pes) == ("serial", 1)
    assert design.report["verification"]["mismatches"] == 0
    assert hwgen.Design.load(design.path).engine_options.engine == "serial"
    with pytest.raises(hwgen.InputError, match="--reload needs the folded engine"):
        hwgen.build("infant-fnn", arch="serial", reload=True, out=tmp_path / "r")


def test_only_an_engine_that_reloads_counts_on_the_spram(serial):
    on_board = [BuildOptions(board="icebreaker", arch=arch) for arch in ("folded", "serial")]
    assert [loadable_bits(options) for options in on_board] == [1 << 20, 0]


def test_dense_cycles_follow_from_the_workload_unless_an_engine_knows_better():
    network, options = dense_network(0), EngineOptions()
    bound = generate(network, options).hardware.max_latency
    assert ENGINES[options.engine].dense_cycles(network, options) == bound


def test_an_unknown_engine_becomes_no_other_one():
    with pytest.raises(hwgen.InputError, match=r"no engine 'serial'\. Choose one of parallel"):
        EngineOptions(engine="serial")


def test_no_code_compares_an_engines_name():
    comparison = re.compile(rf"(engine|name|arch)\W* ([=!]=|in) \W+({'|'.join(ENGINES)})\b")
    assert comparison.search('report["network"]["engine"] == "spiking"')
    files = (f for kind in ("py", "html") for f in Path(hwgen.__file__).parent.rglob(f"*.{kind}"))
    assert [file for file in files if comparison.search(file.read_text())] == []

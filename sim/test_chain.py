"""The benches in ``sim/chain``: each block of the signal chain against its golden model."""

from pathlib import Path

from hwgen.verify import run_bench
from sim.chain import alarm, intervals, pulse, qrs, signal_check, windows
from sim.chain.ports import side_by_side

BENCHES = (alarm, intervals, pulse, qrs, signal_check, windows)


def test_the_blocks_of_the_chain(tmp_path):
    blocks = {name: make for bench in BENCHES for name, make in bench.BLOCKS.items()}
    (source := tmp_path / "top.v").write_text(side_by_side(blocks))
    passed = run_bench(
        [source],
        "top",
        ",".join(bench.__name__ for bench in BENCHES),
        build_dir=tmp_path / "run",
        env={"COCOTB_REWRITE_ASSERTION_FILES": "sim/chain/*.py"},
        pythonpath=[Path(__file__).parent.parent],
    )
    assert passed == len(blocks) == 9

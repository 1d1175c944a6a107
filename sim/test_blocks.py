"""The benches of a folder, in one simulator: a bench has ``BLOCKS``, and a cocotb test for each."""

from importlib import import_module
from pathlib import Path

import pytest

from hwgen.verify import run_bench
from sim.ports import side_by_side

SIM = Path(__file__).parent


@pytest.mark.parametrize(("folder", "count"), [("blocks", 21), ("chain", 9)])
def test_each_block_passes_its_bench(folder, count, tmp_path):
    benches = [f"sim.{folder}.{path.stem}" for path in sorted((SIM / folder).glob("*.py"))]
    blocks = {name: make for own in benches for name, make in import_module(own).BLOCKS.items()}
    (source := tmp_path / "top.v").write_text(side_by_side(blocks))
    passed = run_bench(
        [source],
        "top",
        ",".join(benches),
        build_dir=tmp_path / "run",
        pythonpath=[SIM.parent],
    )
    assert passed == len(blocks) == count

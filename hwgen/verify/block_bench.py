"""Running a cocotb bench of one's own on any Verilog."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hwgen.verify.simulators import Model, find_simulator


def run_bench(
    sources: Sequence[Path | str],
    top: str,
    test_module: str,
    *,
    build_dir: Path,
    env: Mapping[str, str] | None = None,
    pythonpath: Sequence[Path | str] = (),
) -> int:
    """Runs the cocotb tests of ``test_module`` on ``top``, and returns how many passed.

    Raises ``BenchError`` if one fails or none runs. The tests see every signal, in units of 1 ns.
    ``build_dir`` is their working folder, and keeps ``simulation.log`` and ``results.xml``.
    """
    simulator = find_simulator()
    model = Model(top=top, sources=[Path(s) for s in sources], texts={}, open_signals=True)
    compiled = simulator.compile(model)
    build_dir.mkdir(parents=True, exist_ok=True)
    # Only the bench's own assertions show their values.
    files = " ".join(f"{module.rpartition('.')[2]}.py" for module in test_module.split(","))
    env = {"COCOTB_REWRITE_ASSERTION_FILES": files, **(env or {})}
    return simulator.run(compiled, top, test_module, cwd=build_dir, env=env, pythonpath=pythonpath)

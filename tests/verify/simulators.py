import pytest

from hwgen.errors import ToolError
from hwgen.verify import find_simulator


@pytest.fixture(params=["verilator", "icarus"])
def each_simulator(request, monkeypatch):
    """Runs a test on every simulator of this machine. Having none is a failure, not a skip."""
    monkeypatch.delenv("HWGEN_SIMULATOR", raising=False)
    find_simulator()
    monkeypatch.setenv("HWGEN_SIMULATOR", request.param)
    try:
        return find_simulator()
    except ToolError as error:
        pytest.skip(str(error))

import pytest


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    """Every test runs the tools itself, from a folder whose name would break a careless script."""
    monkeypatch.setenv("HWGEN_CACHE", str(tmp_path / "ca che=ü:$x;[y]"))

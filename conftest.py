import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hwgen import registry

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Tests change directory, so a relative path would stop pointing at the data.
if os.environ.get("HWGEN_DATA"):
    os.environ["HWGEN_DATA"] = str(Path(os.environ["HWGEN_DATA"]).resolve())


@pytest.fixture(scope="session")
def data_root():
    """The folder of real recordings and outside models."""
    root = os.environ.get("HWGEN_DATA")
    if not root or not Path(root).is_dir():
        pytest.skip("needs the real data: set HWGEN_DATA")
    return Path(root)


@pytest.fixture(autouse=True, scope="module")
def _forget_extensions():
    """A module that extends hwgen changes every cache key, which must not outlast it."""
    yield
    registry.EXTENSIONS.clear()

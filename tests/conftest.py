import pytest

import hwgen


@pytest.fixture(scope="session")
def infant_design(tmp_path_factory):
    """A verified design. Copy it before changing it."""
    return hwgen.build("infant-fnn", out=tmp_path_factory.mktemp("built") / "d", until="verify")

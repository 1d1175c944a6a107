import pytest

from tests.commands.explore.models import write_files
from tests.report.conftest import browser  # noqa: F401


@pytest.fixture
def files(tmp_path):
    return write_files(tmp_path / "in put")

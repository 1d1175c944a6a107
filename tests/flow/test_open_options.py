"""None leaves an option open, as a script that passes on its own arguments expects."""

import pytest

from hwgen import BuildOptions


@pytest.mark.parametrize("others", [{}, {"pes": 2}, {"lanes": 4}])
def test_an_arch_of_none_allows_the_engines_of_auto(others):
    assert BuildOptions(arch=None, **others).engines == BuildOptions(**others).engines

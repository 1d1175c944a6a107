import runpy
from types import SimpleNamespace

import pytest

from hwgen.errors import InputError
from hwgen.registry import EXTENSIONS, Registry
from hwgen.tools.cache import code_digest


def test_a_name_is_taken_once_and_an_unknown_one_gets_the_choices():
    colours = Registry("colour", SimpleNamespace(name="red"))
    blue = colours.register(SimpleNamespace(name="blue"))
    assert colours.find("blue") is blue
    with pytest.raises(ValueError, match="'red' is registered"):
        colours.register(SimpleNamespace(name="red"))
    with pytest.raises(InputError, match=r"no colour 'green'\. Choose one of red, blue\."):
        colours.find("green")


def test_an_edit_to_an_extension_changes_the_cache_keys(tmp_path):
    EXTENSIONS.clear()
    keys, script = {code_digest("hwgen.errors")}, tmp_path / "mine.py"
    for edit in ("", "# edited"):
        script.write_text(f"colours.register(blue)\n{edit}")
        names = {"colours": Registry("colour"), "blue": SimpleNamespace(name="blue")}
        runpy.run_path(str(script), names)
        keys.add(code_digest("hwgen.errors"))
    assert len(keys) == 3

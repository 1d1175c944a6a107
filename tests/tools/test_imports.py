import ast
from pathlib import Path

import pytest

import hwgen
from hwgen.tools.imports import dependencies

ROOT = Path(hwgen.__file__).parent
FILES = {
    "__init__.py": "",
    "stage.py": (
        "from pkg.a import (  # a remark (in brackets)\n    one,\n    two as unused,\n)\n"
        "if TYPE_CHECKING:\n    from pkg import unused\n\n"
        'CHILD = "pkg.child"\n'
        "def run():\n    import pkg.lazy as late\n"
    ),
    "a/__init__.py": "",
    "a/one.py": 'from . import deep\nBENCH = "pkg_bench"',
    "a/two.py": "from ..star import *",
    "a/deep.py": "",
    "a/pkg_bench.py": "",
    "a/prices.json": "",
    "a/harness/bench.py": "from pkg import golden",
    "a/unused.py": "",
    "b/__init__.py": "",
    "b/unused.json": "",
    **dict.fromkeys(("child.py", "golden.py", "lazy.py", "star.py", "unused.py"), ""),
}


def test_every_way_to_reach_a_file_counts_and_no_other(tmp_path):
    root = tmp_path / "pkg"
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    found = {path.relative_to(root).as_posix() for path in dependencies(root, "pkg.stage")}
    unreached = {name for name in FILES if "unused" in name} | {"__init__.py", "b/__init__.py"}
    assert found == set(FILES) - unreached
    with pytest.raises(ValueError, match=r"no module pkg\.stag"):
        dependencies(root, "pkg.stag")


def test_a_sweep_depends_on_all_that_a_parser_finds():
    found = set(dependencies(ROOT, "hwgen.commands.explore.sweep"))
    for path in (path for path in found if path.suffix == ".py" and path.parent != ROOT):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("hwgen."):
                stem = ROOT.parent.joinpath(*node.module.split("."))
                files = [stem.with_suffix(".py"), *(stem / f"{a.name}.py" for a in node.names)]
                assert {file for file in files if file.exists()} <= found, path
    assert set(ROOT.glob("golden/**/*.py")) <= found
    assert {*ROOT.rglob("*.v"), *ROOT.rglob("hwgen_*.py"), *ROOT.glob("targets/*/*.toml")} <= found


def test_the_verilog_does_not_depend_on_the_report():
    found = dependencies(ROOT, "hwgen.flow.generating")
    assert ROOT / "rtl/verilog.py" in found
    assert not [path for path in found if path.is_relative_to(ROOT / "report")]

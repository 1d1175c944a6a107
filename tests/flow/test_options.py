"""An option is declared once, and everything else follows from that."""

import inspect
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import typer

import hwgen
from hwgen.cli.main import app
from hwgen.commands.blocks import BlockOptions
from hwgen.flow.options import BuildOptions, BuildRequest
from hwgen.options import command_words, options_of, resolved
from hwgen.rtl.engines import ENGINES
from hwgen.targets import FAMILIES
from hwgen.targets.boards import board_names
from tests.cli.in_process import run

ROOT = Path(hwgen.__file__).parent.parent
# Loads flow/options.py with two more fields, and reports where they turn up.
WITH_NEW_OPTIONS = """
import importlib.util, inspect, json, sys
spec = importlib.util.find_spec("hwgen.flow.options")
new = '''
    guard_bits: int | None = option("Spare bits.", "N", within=(1, 9), sweep=Sweep("Some.", (1, 2)))
    seed: int = option("Seeds it.", default=0, shared=True)
    until: str'''
source = spec.loader.get_source(spec.name).replace("\\n    until: str", new, 1)
module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
exec(source, module.__dict__)

import hwgen
from hwgen.commands.explore import running, tasks
from tests.cli.in_process import call
running.run_apart = lambda subject, task, stopped: [{"error": "no"}] * len(task.points)
sweep = "explore infant-fnn --arch parallel --weights shift --act-bits 4 --seed 7 --out s --json"
print(json.dumps({
    "help": call("build", "--help").stdout + call("explore", "--help").stdout,
    "keywords": list(inspect.signature(hwgen.build).parameters),
    "refusal": call("build", "--guard-bits", 10).stderr,
    "default": json.loads(call(*sweep.split()).stdout)["points"],
    "listed": json.loads(call(*sweep.split(), "--guard-bits", "3,5").stdout)["points"],
    "page": open("s/sweep.html").read(),
}))
"""
USERS_PROGRAM = """\
import hwgen
design = hwgen.build("apnea-rr", act_bits=8, input_range=(0, 1), out="d", class_names=["a", "b"])
luts: float | None = design.report["resources"]["luts"]
hwgen.build(act_bit=8)  # call-arg
hwgen.build(pes="4")  # arg-type
hwgen.build(multipliers="dps")  # arg-type
design.report["timing"]["fmax"]  # typeddict-item
design.report["power"]["dynamic_w"]  # typeddict-item
hwgen.biuld()  # attr-defined
"""


def test_a_newly_declared_option_appears_everywhere(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("HWGEN_DATA", raising=False)
    program = [sys.executable, "-c", WITH_NEW_OPTIONS]
    found = json.loads(subprocess.check_output(program, cwd=tmp_path))
    for line in ("--guard-bits N +Spare bits", "--guard-bits LIST +Some. Default: 1,2"):
        assert re.search(line, found["help"])
    assert found["help"].count("Seeds it.") == 2
    assert {"guard_bits", "seed"} <= set(found["keywords"])
    assert "--guard-bits must be from 1 to 9, not 10." in found["refusal"]
    assert [row["guard_bits"] for row in found["default"] + found["listed"]] == [1, 2, 3, 5]
    assert found["listed"][1]["command"] == (
        "hwgen build infant-fnn --seed 7 --arch parallel --guard-bits 5 --weights shift "
        "--act-bits 4"
    )
    assert "guard_bits 5" in found["page"]


def test_mypy_finds_a_users_mistakes(tmp_path):
    """It shares the cache of ``make lint``, which has checked hwgen itself."""
    (program := tmp_path / "program.py").write_text(USERS_PROGRAM)
    command = [sys.executable, "-m", "mypy", program]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    found = re.findall(r"program\.py:(\d+): error: .*\[([\w-]+)\]", printed)
    lines = enumerate(USERS_PROGRAM.splitlines(), 1)
    assert found == [(str(k), line.split("# ")[1]) for k, line in lines if "#" in line], printed


def test_the_signature_shows_each_keyword_with_its_type_and_default():
    model, *keywords = inspect.signature(hwgen.build).parameters.values()
    assert (model.name, model.default) == ("model", "apnea-rr")
    assert [own.name for own in keywords] == [*options_of(BuildRequest), "progress"]
    assert "act_bits: int | None = None" in map(str, keywords)


def test_printed_words_are_parsed_back_to_their_values():
    values = {"reload": False, "portable": True, "input_range": (-2.5, 1e-7), "clock": 12.5}
    values |= {"ignore_columns": ["-t", "a b"], "out": "my design", "pes": 2}
    command = typer.main.get_command(app).commands["build"]
    parsed = command.make_context("build", command_words(BuildRequest, values)).params
    parsed |= {"ignore_columns": list(parsed["ignore_columns"]), "out": str(parsed["out"])}
    assert {name: parsed[name] for name in values} == values
    assert command_words(BuildOptions, {"task": "auto", "portable": False, "pes": None}) == []


@pytest.mark.parametrize("owner", [BuildOptions, BlockOptions])
def test_the_help_names_every_choice(owner):
    for option in options_of(owner).values():
        choices = board_names() if option.name == "board" else resolved(option.choices) or ()
        assert set(choices) <= set(re.findall(r"[\w-]+", resolved(option.help))), option.name


def test_choices_are_looked_up_when_they_are_used():
    class Other(type(ENGINES["folded"])):
        name, reloads = "other", False

    with pytest.raises(hwgen.InputError, match="--arch can't be 'other'"):
        BuildOptions(arch="other")
    FAMILIES.register(replace(FAMILIES["ice40"], name="made-up", default_clock_mhz=7))
    engine = ENGINES.register(Other())
    try:
        assert BuildOptions(target="made-up").clock_mhz == 7
        assert BuildOptions(arch="other").engines == [engine]
        assert BuildOptions(pes=2).engines == [ENGINES["folded"], engine]
        refusal = run("build", "--arch", "other", "--reload", status=2).stderr
        assert "--reload needs the folded engine, and --arch other the other one." in refusal
    finally:
        FAMILIES.unregister("made-up")
        ENGINES.unregister("other")


def test_a_target_that_was_named_must_be_the_boards():
    refusal = run("build", "--board", "ulx3s", "--target", "artix7", status=2).stderr
    assert "Leave out --target" in refusal
    assert BuildRequest.of(board="ulx3s", target=None).target == "ecp5"

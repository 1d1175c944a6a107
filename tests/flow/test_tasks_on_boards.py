"""`hwgen monitor` and the LEDs, for tasks that are not one class."""

import json

import numpy as np
import pytest

from hwgen import Design
from hwgen.cli.monitor import _findings
from hwgen.flow import system_verification
from hwgen.flow.system_verification import SystemDesign, verify_system
from hwgen.tools.progress import silent
from tests.chips import interpreter  # noqa: F401
from tests.flow.test_tasks import BUILD, prepare, run  # noqa: F401

pytestmark = pytest.mark.usefixtures("interpreter")

MODELS = {
    "regression": ({"outputs": 2, "loss": "mse"}, "The answers are values"),
    "multilabel": ({"outputs": 18, "activation": "sigmoid"}, "Labels: "),
    "segmentation": ({"outputs": 3, "activation": "softmax", "steps": 2}, "Classes of all steps"),
}


@pytest.mark.parametrize("task", MODELS)
def test_the_board_and_monitor_claim_no_single_class(task, run, tmp_path, monkeypatch):  # noqa: F811
    model, summary = MODELS[task]
    x = prepare(tmp_path, **model)[0][:2]
    np.save("two.npy", x)
    options = "--board icebreaker --weights shift --act-bits 4 --portable"
    assert run(f"{BUILD} --task {task} {options}")[0] == 0
    design = Design.load("d")

    status, out, _ = run("monitor d two.npy --simulate --json")
    result, expected = json.loads(out), design.run(x)
    assert status == 0 and result["state"]["class"] is None
    assert [(row["class"], row["label"]) for row in result["results"]] == [(None, None)] * 2
    assert [row["scores"] for row in result["results"]] == expected.scores.tolist()
    decisions = [None] * 2 if task == "regression" else expected.classes.tolist()
    assert [row["decisions"] for row in result["results"]] == decisions
    assert result["counts"] == design.task.counts(expected.classes)
    assert summary in _findings(result, design.task)

    if task == "segmentation":
        return  # its LEDs are those of a class
    monkeypatch.setattr(system_verification, "_MOST_VECTORS", 1)
    parts = {"network": design.network, "hardware": design.hardware, "chip": design.chip}
    outer = SystemDesign(rtl=design.path / "rtl", spec=None, **parts)
    assert "LEDs" in verify_system(outer, design.vectors(), silent)["board"]["checks"]

"""Every option changes every block, or is refused."""

from dataclasses import fields

import numpy as np
import pytest
from amaranth.back import rtlil

from hwgen.commands.blocks import BlockOptions, arithmetic, make_block, spiking
from hwgen.errors import InputError
from hwgen.rtl.verilog import TextModules

VALUES = {
    **dict.fromkeys(("input_bits", "shift_bits", "weight_bits", "threshold", "leak"), 5),
    **{"membrane_bits": 7, "outputs": 5, "steps": 5, "v_up": 2.0, "v_down": 0.0},
    **{"signed": True, "sigmoid": "paper", "reset": "zero"},
}


def hardware(name, **options):
    block, modules = make_block(name, BlockOptions(target="artix7", **options)), TextModules("top")
    return rtlil.convert(block.hardware, platform=modules, emit_src=False) + str(modules)


@pytest.mark.parametrize("name", [*arithmetic.BLOCKS, *spiking.BLOCKS])
def test_no_option_is_ignored(name, tmp_path):
    for index in (1, 2):
        np.save(tmp_path / f"{index}.npy", [[3, index], [5, 7]])
    given = {"matrix": tmp_path / "1.npy"} if name == "matrix" else {}
    values, plain = VALUES | {"matrix": tmp_path / "2.npy"}, hardware(name, **given)
    assert {*values, "target", "portable"} == {field.name for field in fields(BlockOptions)}
    for option, value in values.items():
        try:
            assert hardware(name, **given | {option: value}) != plain, option
        except InputError as error:
            assert f"has no --{option.replace('_', '-')}" in str(error)
    assert "LUT" not in hardware(name, **given, portable=True)
    assert ("LUT" in plain) == (name == "matrix")


def test_an_empty_form_is_not_the_default():
    with pytest.raises(InputError, match="--sigmoid can't be ''"):
        BlockOptions(sigmoid="")

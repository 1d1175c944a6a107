import re
from dataclasses import replace

import pytest

from hwgen.errors import CheckError
from hwgen.synth import (
    TARGETS,
    Routed,
    check_fit,
    check_logic_delay,
    check_multiplier_free,
    check_timing,
)
from tests.synth.designs import hardware, synthesis_with

PARALLEL, FOLDED = hardware(), hardware("folded", pes=16)
SPIKING = hardware("spiking", pes=8)


def options_in(error):
    return set(re.findall(r"--[a-z-]+", str(error.value)))


def routed_at(target, fmax_mhz):
    return Routed(
        target=TARGETS[target], fmax_mhz=fmax_mhz, harness=False, logic_cells=None, tools={}
    )


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
def test_a_full_device_fits_and_one_more_of_anything_does_not(target):
    check_fit(synthesis_with(target, **target.capacity), PARALLEL)
    for name, available in target.capacity.items():
        with pytest.raises(CheckError, match=f"{available + 1:,} .* of {available:,}\\. .*Try "):
            check_fit(synthesis_with(target, **{name: available + 1}), PARALLEL)


@pytest.mark.parametrize(
    "device",
    [TARGETS["artix7"], replace(TARGETS["artix7"], capacity={"luts": 20_800, "brams": 50})],
    ids=["family", "smaller"],
)
def test_cells_that_fit_are_refused_if_their_slices_cannot_hold_them(device):
    room = device.capacity["luts"]
    check_fit(synthesis_with(device, luts=room - 500, luts_placed=room), PARALLEL)
    needs = rf"needs {room + 1:,} LUTs of {room:,}\. .* {room - 500:,}, and 501 .*--arch folded"
    with pytest.raises(CheckError, match=needs):
        check_fit(synthesis_with(device, luts=room - 500, luts_placed=room + 1), PARALLEL)


def test_too_many_luts_are_named_once():
    with pytest.raises(CheckError, match=r"needs 90,000 LUTs of 83,640\. Try"):
        check_fit(synthesis_with(TARGETS["ecp5"], luts=90_000), PARALLEL)


@pytest.mark.parametrize(
    ("target", "resource", "design", "options"),
    [
        ("ice40", "logic_cells", PARALLEL, "--arch --weights --act-bits --target"),
        ("ice40", "luts", FOLDED, "--pes --weights --act-bits --target"),
        ("ice40", "luts", hardware("folded", pes=1), "--weights --act-bits --target"),
        ("ice40", "flip_flops", PARALLEL, "--arch --clock --weights --act-bits --target"),
        ("ice40", "luts", SPIKING, "--pes --weights --steps --target"),
        ("artix7", "brams", SPIKING, "--pes --weights --steps"),
        ("ecp5", "luts", PARALLEL, "--arch --weights --act-bits"),
        ("ecp5", "brams", FOLDED, "--pes --weights --act-bits --target"),
        ("artix7", "brams", FOLDED, "--pes --weights --act-bits"),
        ("artix7", "dsps", hardware("folded", pes=512, multipliers="dsp"), "--multipliers --pes"),
    ],
)
def test_advice_suits_the_engine_and_the_resource(target, resource, design, options):
    with pytest.raises(CheckError) as error:
        check_fit(synthesis_with(TARGETS[target], **{resource: 10**6}), design)
    assert options_in(error) == set(options.split())


@pytest.mark.parametrize(("cells", "pes"), [(5_300, 32), (11_267, 16), (10**6, 1)])
def test_suggests_as_few_pes_as_the_excess_calls_for(cells, pes):
    with pytest.raises(CheckError, match=rf"\(--pes {pes}\)"):
        check_fit(synthesis_with(TARGETS["ice40"], logic_cells=cells), hardware("folded", pes=64))


def test_suggests_only_devices_with_more_of_the_resource():
    with pytest.raises(CheckError, match=r"larger device \(--target artix7 or --target ecp5\)"):
        check_fit(synthesis_with(TARGETS["ice40"], luts=6000), PARALLEL)
    # The ECP5 has more LUTs than the Artix-7, but they have four inputs against six.
    with pytest.raises(CheckError) as error:
        check_fit(synthesis_with(TARGETS["artix7"], luts=70_000), PARALLEL)
    assert "--target" not in options_in(error)


def test_a_missed_clock_suggests_one_below_fmax():
    check_timing(routed_at("ecp5", 50), PARALLEL, 50)
    with pytest.raises(CheckError, match=r"49\.99 MHz of 50 MHz\. Try --clock 44,") as error:
        check_timing(routed_at("ecp5", 49.99), PARALLEL, 50)
    assert options_in(error) == {"--clock", "--act-bits", "--weights"}
    with pytest.raises(CheckError, match=r"--clock 0\.9,.*--pes 8.*--target ecp5"):
        check_timing(routed_at("ice40", 1), FOLDED, 12)


def test_a_spiking_design_is_offered_only_options_that_it_takes():
    with pytest.raises(CheckError, match="--weights fixed:N") as error:
        check_timing(routed_at("ecp5", 40), SPIKING, 50)
    assert options_in(error) == {"--clock", "--pes", "--weights", "--steps"}


def test_logic_slower_than_the_clock_fails_without_routing():
    check_logic_delay(synthesis_with(TARGETS["artix7"], logic_delay_ns=9.9), PARALLEL, 100)
    check_logic_delay(synthesis_with(TARGETS["ecp5"]), PARALLEL, 100)
    with pytest.raises(CheckError, match=r"10\.10 ns.*10\.00 ns\. Try --clock 44,"):
        check_logic_delay(synthesis_with(TARGETS["artix7"], logic_delay_ns=10.1), PARALLEL, 100)


@pytest.mark.parametrize("resource", ["multiplier_cells", "dsps"])
def test_only_the_baselines_may_multiply(resource):
    synthesis = synthesis_with(TARGETS["artix7"], **{resource: 1})
    check_multiplier_free(synthesis, hardware("folded", pes=4, multipliers="dsp"))
    with pytest.raises(CheckError, match="should have no multiplier"):
        check_multiplier_free(synthesis, FOLDED)

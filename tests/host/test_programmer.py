"""What openFPGALoader prints where it exits with 0. The programmer is a mock."""

from pathlib import Path

import pytest

from hwgen.errors import InputError, ToolError
from hwgen.host.programmer import loader_arguments, run_loader
from hwgen.targets.boards import load_board

BITSTREAM = "/builds/never fail/d.failed/top.bit"
NOT_STARTED = "ir: 1 isc_done 0 isc_ena 0 init 1 done 0"


def load(folder, output, *options):
    (folder / "output").write_text(f"Open file {BITSTREAM} DONE\n{output}\n")
    (mock := folder / "loader").write_text(f"#!/bin/sh\ncat '{folder}/output'\n")
    mock.chmod(0o755)
    run_loader(str(mock), [*options, BITSTREAM])


@pytest.mark.parametrize(
    "output",
    [
        "Wait for CDONE FAIL",
        "Wait for CDONE\nFail",
        "Wait for CDONE \x1b[31mFail\x1b[0m",
        "Error: block protection is set\nWait for CDONE DONE",
        "Verification failed at 256",
        NOT_STARTED,
    ],
)
def test_a_failure_with_status_0_is_a_failure(tmp_path, output):
    with pytest.raises(ToolError, match="the design is not loaded"):
        load(tmp_path, output)


def test_remarks_are_no_failure(tmp_path):
    load(tmp_path, "Can't read iSerialNumber field from FTDI\nWait for CDONE\nDone")
    load(tmp_path, "ir: 1 isc_done 1 isc_ena 0 init 1 done 1")
    load(tmp_path, f"{NOT_STARTED}\nWriting: 100.00%\nDone", "-f")


@pytest.mark.parametrize("cable", ["", " ", "-f"])
def test_a_cable_that_would_be_ignored_is_refused(cable):
    with pytest.raises(InputError, match="--cable can't be"):
        loader_arguments(load_board("ulx3s"), Path("top.bit"), flash=False, cable=cable)


def test_each_option_reaches_the_loader():
    arguments = loader_arguments(load_board("ulx3s"), Path("/top.bit"), flash=True, cable="ft232")
    assert arguments == ["-b", "ulx3s", "-c", "ft232", "-f", "/top.bit"]

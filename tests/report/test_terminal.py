import io

import pytest
from rich.console import Console

from hwgen.report import print_summary
from tests.report import samples


def printed(report, encoding="utf-8", width=100, **options):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    print_summary(report, Console(file=stream, width=width, color_system=None), **options)
    stream.seek(0)
    return stream.read()


def test_is_short_and_has_the_headline_figures():
    output = printed(samples.dense())
    assert output.startswith("small: verified\n")
    assert len(output.splitlines()) <= 12
    for figure in ("0 mismatches in 1,024", "86.2%", "62.1%", "2,874 LUTs", "180 ns", "824 pJ"):
        assert figure in output
    assert "estimated" in output
    assert "computed on the host" in output


def test_a_spiking_design_gets_one_more_line():
    output = printed(samples.spiking(), width=120)
    assert "25 steps, gaussian encoder" in output
    (line,) = (line for line in output.splitlines() if "Spikes" in line)
    assert all(figure in line for figure in ("359", "2,385 additions", "14.3 steps", "40.0%"))
    assert "Spikes" not in printed(samples.dense())


def test_failures_come_last_and_whole():
    report = samples.failed()
    path = "/".join(["a-long-folder-name"] * 9)
    report["failures"].append(f"See {path}")
    output = printed(report, width=80)
    assert output.startswith("deep: failed\n")
    assert output.endswith(f"(--pes 8).\nFailed: See {path}\n")


def test_a_failure_that_is_printed_elsewhere_still_sets_the_verdict():
    output = printed(samples.cnn() | {"failures": ["The netlist is wrong."]}, problems=False)
    assert output.startswith("deep: failed\n")
    assert not any(word in output for word in ("netlist", "Warning"))


def test_leaves_out_figures_that_were_not_measured():
    output = printed(samples.unbuilt())
    assert output.startswith("small: not verified\n")
    assert not any(word in output for word in ("None", "Energy", "Area", "ok"))


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "cp1252"])
def test_names_stay_text(encoding):
    report = samples.hostile()
    report["power"]["dynamic_mw"] = 0.5
    output = printed(report, encoding)
    assert "[bold red]loud[/bold red] [/] :smile:" in output
    assert ("500 µW" if encoding == "utf-8" else "500 uW") in output
    assert all(line.isprintable() for line in output.split("\n"))
    assert len(output) < 4000


def test_a_narrow_terminal_loses_no_figure():
    output = printed(samples.cnn(), width=40)
    assert "…" not in output
    assert "2,912,345" in output

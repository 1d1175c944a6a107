import copy
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pytest

from hwgen.report import render_html
from hwgen.report.diagram import draw_histogram, draw_network
from hwgen.report.migration import read_report
from hwgen.report.scores import compare, confusion
from tests.report import samples


def test_the_page_depends_on_the_report_alone():
    report = samples.cnn()
    untouched, page = copy.deepcopy(report), render_html(report)
    assert report == untouched
    assert render_html(json.loads(json.dumps(report))) == page
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "red", "svg.image_inline": False}):
        assert render_html(report) == page
        assert mpl.rcParams["axes.facecolor"] == "red"
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(render_html, [report] * 2)) == {page}


def test_another_process_gives_the_same_page_and_loads_matplotlib_only_for_it():
    program = (
        "import json, sys, hwgen.report; assert 'matplotlib' not in sys.modules; "
        "sys.stdout.buffer.write(hwgen.report.render_html(json.load(sys.stdin)).encode())"
    )
    report = samples.hostile(20)
    page = subprocess.check_output(
        [sys.executable, "-c", program], input=json.dumps(report).encode()
    )
    assert page.decode() == render_html(report)


@pytest.mark.parametrize("section", sorted(samples.dense()))
def test_any_section_may_be_missing(section):
    report = samples.dense()
    del report[section]
    report["comparison"] = None  # plots are slow, and read little else
    assert "no medical device" in render_html(report)


def test_branches_that_overlap_take_separate_lanes():
    report = samples.dense()
    report["layers"][2]["inputs"], report["layers"][3]["inputs"] = [0, 2], [1]
    tiles = draw_network(read_report(report)).tiles
    (low, _), (high, _) = tiles[2].lanes
    assert high < low
    assert [tile.lanes for tile in tiles] == [
        [(low, "start")],
        [(low, "pass"), (high, "start")],
        [(low, "pass"), (high, "pass")],
        [(low, "end"), (high, "pass")],
        [(high, "end")],
    ]
    assert [bool(tile.links) for tile in tiles] == [False, True, True, True, False]


def test_a_rare_weight_still_shows():
    bars = draw_histogram({"values": [4, -1, 0], "counts": [1, 50_000, 100_000]})
    assert [(bar.value, bar.height) for bar in bars] == [(-1, 50), (0, 100), (4, 1.5)]
    assert bars[0].x < bars[1].x < bars[2].x


def test_a_mismatch_shows_even_in_an_output_that_is_not_plotted():
    rows = [[0.7, 0.2, 0.1], [0.1, 0.1, 0.8], [0.3, 0.4, 0.3]]
    rtl = [[0.7, 0.2, 0.1], [0.0, 0.1, 0.8]]
    found = compare(read_report({"comparison": {"float": rows, "golden": rows, "rtl": rtl}}))
    assert found.golden.tolist() == [0.7, 0.8]
    assert found.rtl_differs.tolist() == [False, True]


def test_a_sigmoid_is_compared_with_the_second_of_two_spiking_neurons():
    def compared(golden):
        comparison = {"float": [[0.9], [0.2]], "golden": golden}
        return compare(read_report({"network": {"engine": "spiking"}, "comparison": comparison}))

    found = compared([[0.2, 0.8], [0.7, 0.3]])
    assert (found.floating.tolist(), found.golden.tolist()) == ([0.9, 0.2], [0.8, 0.3])
    assert found.same_scale
    assert found.errors is None
    assert not compared([[3, 14], [13, 2]]).same_scale


def test_confusions_are_named_true_first_and_an_absent_class_is_no_error():
    counts = [[5, 1, 0], [3, 9, 0], [0, 0, 0]]
    report = {
        "model": {"class_names": ["a", "b"]},
        "evaluation": {"integer": {"confusion": counts}},
    }
    found = confusion(read_report(report))
    assert found.worst == [("b", "a", 3), ("a", "b", 1)]
    assert (found.names[2], found.shares[1:]) == ("class 2", [[25, 75, 0], [0, 0, 0]])

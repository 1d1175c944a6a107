import pytest

from hwgen.datasets.bellypatch.logs import read_labelled_intervals
from hwgen.errors import InputError
from hwgen.formats.spans import Spans
from hwgen.formats.tables import read_table


@pytest.mark.parametrize(
    "text",
    [
        "start,end,label\n1.5,3,apnea\n3,6,breathing\n",
        "start,end,label\ns,s,\n1.5,3,apnea\n3,6,breathing\n",
        "start,end,label\nms,ms,\n1500,3000,apnea\n3000,6000,breathing\n",
        "start,end,label\n[ms],[s]\n1500,3,apnea\n3000,6,breathing\n",
        "Ward 4\nlabel,start,end\n,(ms),(ms)\napnea,1500,3000\nbreathing,3000,6000\n",
        "start,end,label\nmin,min,-\n0.025,0.05,apnea\n0.05,0.1,breathing\n",
        "ward,east wing,nurse,on call\nstart,end,label\n1.5,3,apnea\n3,6,breathing\n",
    ],
)
def test_a_row_of_units_scales_the_times(tmp_path, text):
    path = tmp_path / "labels.csv"
    path.write_text(text)
    assert Spans.of(read_table(path)).times.ravel() == pytest.approx([1.5, 3, 3, 6])
    intervals, _ = read_labelled_intervals(path, [tmp_path / "log.csv"])
    assert [t for own in intervals for t in (own.start_s, own.end_s)] == pytest.approx(
        [1.5, 3, 3, 6]
    )


def spans(tmp_path, text):
    (tmp_path / "cycles.txt").write_text(text)
    return Spans.of(read_table(tmp_path / "cycles.txt"))


@pytest.mark.parametrize(
    "text",
    [
        "0.5\t2\n2\t3.25\n",
        ",0,1\n0,0.5,2\n1,2,3.25\n",
        ",0,1\n7,0.5,2\n4,2,3.25\n",
        "0,0.5,2\n1,2,3.25\n",
        "3,0.5,2\n9,2,3.25\n",
        "1,0.5,2,wheeze\n2,2,3.25,normal\n",
        "0,0.5,2,0,1\n1,2,3.25,1,0\n",
        '"","V1","V2"\n"1",0.5,2\n"2",2,3.25\n',
        '"V1" "V2"\n"1" 0.5 2\n"2" 2 3.25\n',
        "Var1,Var2\n0.5,2\n2,3.25\n",
        ",start,end\n0,0.5,2\n1,2,3.25\n",
        "start (µs),end (µs)\n500000,2000000\n2000000,3250000\n",
        "start (samples at 4 kHz),length (samples at 4 kHz)\n2000,6000\n8000,5000\n",
    ],
)
def test_a_row_index_is_no_start_time(tmp_path, text):
    assert spans(tmp_path, text).times.ravel() == pytest.approx([0.5, 2, 2, 3.25])


@pytest.mark.parametrize(
    ("text", "times"),
    [("0,2,1\n2,5,0\n", [0, 2, 2, 5]), ("0,2,5\n1,5,8\n", [2, 5, 5, 8]), ("0\t2.5\n", [0, 2.5])],
)
def test_times_in_whole_seconds(tmp_path, text, times):
    assert spans(tmp_path, text).times.ravel().tolist() == times


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n2,3,4\n3,4,5\n", "row numbers or start times"),
        ("0,0.5\n1,2.45\n2,3.9\n", "1 unnamed column.* beside its row numbers"),
        ("start_sample,end_sample\n2000,8000\n", "rate is unknown"),
        ("start_ms,duration\n500,1500\n", "column 2 .* states no unit"),
    ],
)
def test_doubtful_times_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        spans(tmp_path, text)

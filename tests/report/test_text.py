import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwgen.report import text


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (text.count(1000), "1,000"),
        (text.count(0), "0"),
        (text.count(58.5), "58.5"),
        (text.counted(1, "LUT"), "1 LUT"),
        (text.percent(99.97), ">99.9%"),
        (text.percent(100), "100.0%"),
        (text.percent(100.01), ">100.0%"),
        (text.percent(0.004, 2), "<0.01%"),
        (text.percent(0), "0.0%"),
        (text.percent(float("nan")), "–"),
        (text.quantity(0.9996, "W", 1e-3), "1 mW"),
        (text.quantity(0.1043, "W", 1e-3), "104 µW"),
        (text.quantity(2400, "W", 1e-3), "2.4 W"),
        (text.quantity(0, "J"), "0 J"),
        (text.quantity(3600, "s"), "3,600 s"),
        (text.duration(9, 50), "180 ns"),
        (text.significant(-0.0), "0"),
        (text.significant(999.7), "1,000"),
        (text.span([0.5, 0.5]), "0.5"),
        (text.span([2, -3]), "-3 to 2, by channel"),
        (text.label("block_" + "x" * 99 + "_conv7", 20), "block_xxxxxxx…_conv7"),
        (text.label("می\u200cخواهم"), "می\u200cخواهم"),
    ],
)
def test_writes(shown, expected):
    assert shown == expected


@given(st.text(st.characters(exclude_categories=()), max_size=60))
def test_any_name_becomes_one_short_harmless_line(name):
    shown = text.label(name, 30)
    assert len(shown) <= 30
    assert len(shown.splitlines()) <= 1
    assert not any(byte < 32 or byte == 127 for byte in shown.encode())

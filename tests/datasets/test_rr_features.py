import numpy as np
import pytest

from hwgen.datasets.apnea.rr_features import feature_names, minute_features
from hwgen.datasets.apnea.rr_variation import vary_night
from tests.datasets.nights import make_beats

BEATS = make_beats([0] * 15 + [1] * 15)
STARTS = 60.0 * np.arange(30)


@pytest.mark.parametrize("minute", [0, 7, 15, 29])
def test_nothing_outside_ten_minutes_matters(minute):
    start = STARTS[minute]
    inside = BEATS[(start - 270 <= BEATS) & (start + 330 > BEATS)]
    other = np.cumsum(np.random.default_rng(0).uniform(0.3, 1.5, 3000))
    changed = np.concatenate([other[other < start - 270], inside, other[other >= start + 330]])
    expected = minute_features(BEATS, STARTS)[minute]
    assert np.isfinite(expected).all()
    assert np.array_equal(minute_features(changed, STARTS)[minute], expected)
    live = minute_features(inside - start, np.zeros(1))[0]
    assert live == pytest.approx(expected, abs=1e-3)


def test_the_edges_of_the_ten_minutes_do_matter():
    expected = minute_features(BEATS, STARTS[15:16])
    for kept in (BEATS > 900 - 260, BEATS < 900 + 320):
        assert not np.allclose(minute_features(BEATS[kept], STARTS[15:16]), expected, atol=1e-3)


def test_only_the_minutes_in_a_gap_go_unjudged():
    features = minute_features(BEATS[(BEATS < 600) | (BEATS > 810)], STARTS)
    assert np.flatnonzero(np.isnan(features).any(axis=1)).tolist() == [10, 11, 12]
    assert np.isnan(minute_features(BEATS[:40], STARTS)).all()


def test_features_follow_their_names():
    normal, apnea = (
        dict(zip(feature_names(), row, strict=True))
        for row in minute_features(BEATS, STARTS[[7, 22]])
    )
    assert apnea["cycle_near"] > normal["cycle_near"] + 4
    assert apnea["depth_all"] < normal["depth_all"] - 1
    assert apnea["coherence_12s_all"] < 0.4 < 0.8 < normal["coherence_12s_all"]
    assert normal["pace_all"] == pytest.approx(np.pi / 4, abs=0.02)  # 4 s, in radians a sample


def test_a_missed_and_a_false_beat_change_little():
    spoilt = np.sort(np.append(np.delete(BEATS, 1700), BEATS[1720] + 0.35))
    difference = minute_features(spoilt, STARTS[22:23]) - minute_features(BEATS, STARTS[22:23])
    assert abs(difference[0, feature_names().index("cycle_near")]) < 0.05


def test_a_paced_heart_gives_finite_features():
    assert np.isfinite(minute_features(np.arange(1800.0), STARTS)).all()


def test_a_varied_night_keeps_its_minutes_on_their_beats():
    beats, starts = vary_night(BEATS, STARTS, np.random.default_rng(0))
    assert len(beats) == len(BEATS)
    assert not np.allclose(np.diff(beats), np.diff(BEATS), atol=0.02)
    assert np.abs(np.searchsorted(beats, starts) - np.searchsorted(BEATS, STARTS)).max() <= 13

import pytest

from hwgen.commands.explore.options import Limits
from hwgen.errors import InputError
from hwgen.report.sweep_summary import sweep_failure, sweep_warnings
from tests.commands.explore.outcomes import costs, guess, sweep_of


def true_to_estimate(*guesses):
    return [(guess(*figures), costs(*figures[1:])) for figures in guesses]


LADDER = true_to_estimate((97, 900, 90), (95, 500, 20), (90, 300, 5), (94, 600, 30), (60, 10, 1))


def test_the_front_weighs_all_four_figures(tmp_path):
    outcomes = true_to_estimate(
        *((90, 100, 10, 50), (91, 200, 20, 60), (80, 99, 20, 60), (80, 200, 9, 60)),
        *((80, 200, 20, 49), (90, 100, 10, 51), (90, 100, 10, 50)),
    )
    outcomes += [(guess(99, 10**6, 1, 1, fits=False), None), ({"error": "no"}, None)]
    record, built = sweep_of(tmp_path, outcomes, builds=0)
    assert [row["point"] for row in record["points"] if row["pareto"]] == [1, 2, 3, 4, 5, 7]
    assert [row["status"] for row in record["points"][-2:]] == ["too large", "failed"]
    assert not built and sweep_failure(record) is None


def test_front_runners_leave_out_the_dominated_and_those_that_do_not_classify(tmp_path):
    assert sorted(sweep_of(tmp_path, LADDER, builds=6)[1]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("limits", "pick"),
    [
        ({"min_accuracy": 90}, 3),
        ({"min_accuracy": 90.01}, 2),
        ({"max_luts": 500}, 2),
        ({"max_energy": 90}, 1),
        ({"min_accuracy": 0, "max_luts": 400}, 5),
    ],
)
def test_limits_pick_the_least_energy_or_else_the_most_accuracy(tmp_path, limits, pick):
    record, _ = sweep_of(tmp_path, LADDER, builds=1, **limits)
    assert record["pick"] == pick and record["points"][pick - 1]["figures"] == "measured"


def test_a_measurement_overrules_an_estimate_either_way(tmp_path):
    outcomes = [(guess(96, 480, 10), costs(510, 10)), (guess(96, 520, 12), costs(490, 15))]
    record, built = sweep_of(tmp_path, outcomes, builds=1, min_accuracy=95, max_luts=500)
    assert (built, record["pick"]) == ([1, 2], 2)
    assert record["points"][1]["energy_nj_error_pct"] == pytest.approx(-20)
    assert record["median_error_pct"]["energy_nj"] == pytest.approx(10)


def test_a_failed_build_is_never_picked_and_a_spent_budget_is_named(tmp_path):
    outcomes = [(guess(96, 100, k), {"error": "It missed timing."}) for k in (1, 2)]
    outcomes += true_to_estimate((96, 100, 3))
    record, _ = sweep_of(tmp_path, outcomes, builds=1, min_accuracy=95)
    assert record["pick"] is None and "None could be built" in sweep_failure(record)
    assert sweep_warnings(record) == [
        "Points 1, 2 failed. It missed timing.",
        "Point 3 might do better if built. Raise --builds to find out.",
    ]
    record, built = sweep_of(tmp_path, outcomes, builds=2, min_accuracy=95)
    assert (record["pick"], built) == (3, [3])


def test_without_a_qualifying_point_the_closest_is_named(tmp_path):
    record, _ = sweep_of(tmp_path, LADDER, min_accuracy=96, max_luts=550)
    assert (record["pick"], record["closest"]) == (None, 2)
    assert "Point 2 came closest: 95.00% accuracy, 500 LUTs and 20 nJ" in sweep_failure(record)


def test_a_crash_and_a_damaged_result_are_tried_again(tmp_path):
    crash = [(guess(96, 100, 1), {"error": "killed", "transient": True}), (guess(90, 200, 2), None)]
    assert sweep_failure(sweep_of(tmp_path, crash)[0]) == "No front-runner could be built."
    assert [sweep_of(tmp_path, LADDER[:1])[1] for _ in range(2)] == [[1], []]
    next(tmp_path.rglob("build-*.json")).write_text('{"lu')
    assert sweep_of(tmp_path, LADDER[:1])[1] == [1]


@pytest.mark.parametrize(
    "limits",
    [{"min_accuracy": 101}, {"min_accuracy": 0.97}, {"max_luts": 0}, {"max_energy": float("nan")}],
)
def test_bad_limits_are_refused(limits):
    with pytest.raises(InputError, match="must be from"):
        Limits(**limits)


def test_sensitivity_and_f1_can_be_limited(tmp_path):
    outcomes = [
        (estimate | {"sensitivity": sensitivity, "f1": f1}, built)
        for (estimate, built), sensitivity, f1 in zip(
            LADDER, (95, 90, 5), (80, 60, 9), strict=False
        )
    ]
    assert sweep_of(tmp_path, outcomes, min_accuracy=90)[0]["pick"] == 3
    assert sweep_of(tmp_path, outcomes, min_accuracy=90, min_sensitivity=85)[0]["pick"] == 2
    assert sweep_of(tmp_path, outcomes, min_f1=70)[0]["pick"] == 1
    missed = sweep_failure(sweep_of(tmp_path, outcomes, min_f1=90)[0])
    assert "at least 90% F1" in missed and "80.00% F1" in missed

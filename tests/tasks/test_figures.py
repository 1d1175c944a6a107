import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.tasks import Binary, Classification, Multilabel, Regression, Segmentation

LABELS = Multilabel(shape=(2,), threshold=0.5)
STEPS = Segmentation(shape=(3, 3))
VALUES = Regression(shape=(2,))


def test_agreement_is_counted_within_each_class():
    exact = np.array([[-1.0]] * 98 + [[1.0]] * 2)
    found = Binary(shape=(1,), threshold=0).compare(exact, np.vstack([exact[:-1], [[-0.1]]]))
    assert found["top1"] == 99
    assert found["per_class"] == [
        {"class": 0, "samples": 98, "top1": 100},
        {"class": 1, "samples": 2, "top1": 50},
    ]


def test_labels_agree_as_well_as_their_worst():
    exact = np.array([[0.9, 0.1], [0.9, 0.6], [0.9, 0.7], [0.2, 0.1]])
    found = LABELS.compare(exact, exact - [0, 0.15])
    assert found["top1"] == 75
    assert [(own["top1"], own["positives_kept"]) for own in found["per_class"]] == [
        (100, 100),
        (75, 50),
    ]


def test_each_value_errs_against_its_own_spread():
    exact = np.array([[1000.0, 1], [3000, 1.02]])
    found = VALUES.compare(exact, exact + np.array([10, 0.005]))
    assert [own["error_pct"] for own in found["per_output"]] == pytest.approx([1, 50])
    assert (found["top1"], found["error_pct"]) == (None, pytest.approx(50))


def test_regression_metrics():
    y = np.array([[1.0, 5], [2, 5], [6, 5]])
    found = VALUES.metrics(y, VALUES.predict(y + np.array([[1, 0], [-1, 0], [2, 3]])))
    first, second = found["per_output"]
    assert [first[key] for key in ("mae", "rmse", "r2")] == pytest.approx([4 / 3, 2**0.5, 4 / 7])
    assert (second["r2"], found["r2"], found["accuracy"]) == (None, first["r2"], None)
    assert VALUES.metrics(y, VALUES.baseline(y))["r2"] == 0


def test_dice_is_by_class_and_its_mean_leaves_out_the_background():
    y, given = np.array([[0, 1, 1], [0, 0, 2]]), np.array([[0, 1, 0], [0, 0, 2]])
    found = STEPS.metrics(y, STEPS.predict(np.eye(3)[given].reshape(2, 9)))
    assert found["class_dice"] == pytest.approx([600 / 7, 200 / 3, 100])
    assert found["dice"] == pytest.approx(250 / 3)
    assert found["confusion"] == [[3, 0, 0], [1, 1, 0], [0, 0, 1]]


def test_each_label_has_its_own_metrics_and_baseline():
    y = np.array([[1, 0], [1, 0], [0, 1]])
    found = LABELS.metrics(y, LABELS.predict(np.array([[0.9, 0.1], [0.4, 0.1], [0.1, 0.2]])))
    assert [own["sensitivity"] for own in found["per_label"]] == [50, 0]
    assert found["macro_f1"] == pytest.approx(100 / 3)
    assert LABELS.baseline(y).classes.tolist() == [[1, 0]] * 3


@pytest.mark.parametrize(
    ("task", "y", "expected"),
    [
        (Classification(shape=(3,)), [[0, 0, 1], [1, 0, 0]], [2, 0]),
        (Classification(shape=(3,)), [[2.0], [0.0]], [2, 0]),
        (Binary(shape=(1,), threshold=0), [True, False], [1, 0]),
        (LABELS, [[0, 1], [1, 0]], [[0, 1], [1, 0]]),
        (STEPS, np.eye(3)[[[0, 1, 2], [2, 2, 0]]], [[0, 1, 2], [2, 2, 0]]),
        (STEPS, [[[0], [1], [2]], [[2], [2], [0]]], [[0, 1, 2], [2, 2, 0]]),
        (Regression(shape=(1,)), [61.5, 70], [[61.5], [70]]),
    ],
)
def test_labels_are_read_as_people_save_them(task, y, expected):
    assert task.read_labels(np.array(y), 2, "y").tolist() == expected


@pytest.mark.parametrize(
    ("task", "y", "message"),
    [
        (LABELS, [0, 1], r"0 or 1 for each label, of shape \(2, 2\)"),
        (LABELS, [[0, 1], [2, 0]], r"2 at index \[1, 0\]"),
        (STEPS, [0, 1], r"For segmentation .* of shape \(2, 3\)"),
        (VALUES, [0, 1], "If it holds classes, name the model's --task"),
        (VALUES, [[0, 1], [np.nan, 0]], r"nan at index \[1, 0\]"),
        (Regression(shape=(3, 2)), np.zeros((2, 2, 3)), r"must have shape \(2, 3, 2\)"),
    ],
)
def test_labels_of_another_task_are_refused(task, y, message):
    with pytest.raises(InputError, match=message):
        task.read_labels(np.array(y), 2, "y")

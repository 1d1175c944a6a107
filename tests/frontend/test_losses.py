import keras
import pytest

from hwgen.frontend import from_keras_model, read_keras
from tests.frontend.handmade import dense, sequential, write_h5


def own_loss(true, found):
    return abs(true - found)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("loss", "kind"),
    [
        ("mse", "regression"),
        (keras.losses.Huber(), "regression"),
        (keras.losses.mean_absolute_error, "regression"),
        (keras.losses.BinaryCrossentropy(from_logits=True), "binary"),
        (["sparse_categorical_crossentropy"], "categorical"),
        ({"out": "binary_crossentropy"}, "binary"),
        (own_loss, None),
        (None, None),
    ],
)
def test_the_loss_is_read_from_every_container(loss, kind, tmp_path):
    model = keras.Sequential([keras.Input((3,)), keras.layers.Dense(2, name="out")])
    if loss is not None:
        model.compile("sgd", loss)
    assert from_keras_model(model).loss == kind
    for name in ("m.keras", "m.h5"):
        model.save(tmp_path / name)
        assert read_keras(tmp_path / name).loss == kind


@pytest.mark.parametrize("training", ["{", "[1]", '{"loss": 7}'])
def test_damaged_training_settings_leave_the_task_open(training, tmp_path):
    path = write_h5(tmp_path / "m.h5", sequential(dense()), training_config=training)
    assert read_keras(path).loss is None

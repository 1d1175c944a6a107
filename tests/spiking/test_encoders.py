import numpy as np
import pytest
from scipy.stats import norm

from hwgen import golden
from hwgen.network import Format, Port
from hwgen.spiking import ENCODERS
from hwgen.spiking.encoder_fit import fit_input
from hwgen.spiking.encoders import QUANTILES, Encoding
from tests.quantize.graphs import Builder
from tests.spiking.graphs import convolve

RNG = np.random.default_rng(0)
DATA = {
    "normal": RNG.normal(size=(2000, 4)),
    "uniform": RNG.random((2000, 4)),
    "skewed": RNG.exponential(size=(2000, 4)),
    "far from zero": 1000 + RNG.normal(size=(2000, 4)),
    "unlike units": RNG.normal(size=(2000, 4)) * [1e-6, 1, 50, 1e5],
}


def gaussian(v_down, v_up, size):
    """Its real inputs are in standard deviations."""
    scale, zero = np.array([1 / 32]), np.zeros(1, np.int64)
    port = Port(shape=(size,), format=Format(8, True), scale=scale, zero_point=zero)
    return Encoding(kind="gaussian", port=port, shape=(size,), v_down=v_down, v_up=v_up)


@pytest.mark.parametrize(("v_down", "v_up"), [(-1, 1), (0, 1), (0.5, 2.5)])
@pytest.mark.parametrize(("steps", "error"), [(QUANTILES, 0.012), (25, 0.08)])
def test_the_gaussian_encoder_fires_at_the_normal_distribution(v_down, v_up, steps, error):
    x = np.arange(-127, 128) / 32
    rates = gaussian(v_down, v_up, len(x)).drive(x[np.newaxis], steps).mean(axis=0).reshape(-1, 2)
    expected = norm.cdf(np.stack([x, -x], axis=1) - (v_up + v_down) / 2)
    assert np.abs(rates - expected).max() < error


def test_counts_are_far_steadier_than_those_of_independent_draws():
    counts = gaussian(0, 0, 256).drive(np.full((1, 256), 0.25), 25).sum(axis=0)[0, ::2]
    rate = norm.cdf(0.25)
    assert abs(counts.mean() - 25 * rate) < 0.3
    assert 0 < counts.std() < np.sqrt(25 * rate * (1 - rate)) / 3


def test_interval_trains_are_regular():
    encoding = fit_input(Builder((4,)).dense(2).graph(), DATA["uniform"], "isi", 62).encoding
    trains = encoding.layer(62).trains
    assert trains.sum(axis=1).tolist() == list(range(0, 64, 2))
    assert all(np.ptp(np.diff(np.flatnonzero(train))) <= 1 for train in trains[1:])


@pytest.mark.parametrize("data", ["normal", "skewed"])
def test_bit_planes_add_up_to_the_code(data):
    encoding = fit_input(Builder((4,)).dense(2).graph(), DATA[data], "current", 25).encoding
    format = encoding.port.format
    codes = np.resize(np.arange(format.low, format.high + 1), (16, 4))
    planes = golden.encode_step(encoding.layer(25), codes, 3).reshape(16, 4, -1)
    assert format.signed == (data == "normal")
    assert np.array_equal(planes @ encoding.plane_weights, codes)


@pytest.mark.parametrize("kind", ENCODERS)
@pytest.mark.parametrize("data", DATA)
def test_the_fitted_encoder_keeps_the_input(kind, data):
    x = DATA[data]
    fitted = fit_input(Builder((4,)).dense(2).graph(), x, kind, 25)
    rates = fitted.encoding.drive(x, 25).mean(axis=0).reshape(len(x), 4, -1)
    decoded = rates @ [1, -1][: fitted.encoding.copies] * fitted.gain + fitted.offset
    assert (np.sqrt(np.mean((decoded - x) ** 2, axis=0)) < 0.25 * x.std(axis=0)).all()


def test_more_steps_give_a_finer_input():
    graph, x = convolve(Builder((4, 1)), 2).graph(), DATA["uniform"][..., np.newaxis]
    errors = []
    for steps in (25, 100, 400):
        fitted = fit_input(graph, x, "gaussian", steps)
        rates = fitted.encoding.drive(x, steps).mean(axis=0).reshape(len(x), 4, -1)
        net = rates @ [1, -1][: fitted.encoding.copies]
        errors.append(np.std(net * fitted.gain + fitted.offset - x[..., 0]) / x.std())
    assert errors[0] > errors[1] > errors[2] and errors[2] < 0.03


def test_the_port_does_the_work_of_a_leading_affine():
    gain, offset = np.array([0.5, -2, 1e-3, 1]), np.array([1, 0, -7, 100])
    x = (DATA["normal"] - offset) / gain
    fitted = fit_input(Builder((4,)).affine(gain, offset).dense(2).graph(), x, "current", 25)
    decoded = fitted.encoding.mean_rates(x) * fitted.gain + fitted.offset
    assert fitted.tensor == 1 and np.std(decoded - DATA["normal"]) < 0.05


def test_a_signal_at_rest_is_sparse_and_padding_means_zero():
    x = np.random.default_rng(1).laplace(size=(200, 32, 1)) ** 3
    fitted = fit_input(convolve(Builder((32, 1)), 2).graph(), x, "gaussian", 25)
    assert fitted.encoding.copies == 2 and not fitted.offset.any()
    spikes = fitted.encoding.drive(np.zeros((1, 32, 1)), 25)
    assert spikes.mean() < 0.15 and np.array_equal(spikes[..., ::2], spikes[..., 1::2])

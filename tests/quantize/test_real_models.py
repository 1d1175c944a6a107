import numpy as np

from hwgen.frontend import read_keras
from hwgen.quantize import quantize
from tests.quantize.graphs import agreement, normal_samples


def test_jet_tagger_keeps_its_classes(data_root):
    graph = read_keras(data_root / "keras-models/jet-tutorial-nrp/keras_model.keras")
    network = quantize(graph, normal_samples(graph, 1000)).network
    assert agreement(graph, network, normal_samples(graph, 5000, seed=2)) >= 99


def test_wake_word_model_keeps_its_classes_on_real_inputs_it_did_not_see(data_root):
    folder = data_root / "keras-models/mlperf-tiny-wakeword"
    graph, x = read_keras(folder / "str_ww_ref_model.h5"), np.load(folder / "derived_io.npz")["x"]
    assert agreement(graph, quantize(graph, x[::2]).network, x[1::2]) >= 95

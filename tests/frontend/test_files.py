"""Containers, dialects, damage and limits."""

import itertools
import json
import pickle
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.frontend import limits, read_keras
from hwgen.graph import run
from tests.frontend.handmade import (
    BIAS,
    KERNEL,
    X,
    dense,
    functional,
    layer,
    sequential,
    write_h5,
    write_keras,
)

Y = X @ KERNEL + BIAS
VARIABLES = {"layers/dense/vars/0": KERNEL, "layers/dense/vars/1": BIAS}


@pytest.fixture
def h5(tmp_path):
    return write_h5(tmp_path / "model.h5", sequential(dense()))


@pytest.fixture
def archive(tmp_path):
    return write_keras(tmp_path / "model.keras", sequential(dense(), version="3.0.0"), VARIABLES)


def assert_reads(path, expected=Y, weights_file=None):
    np.testing.assert_allclose(run(read_keras(path, weights_file), X), expected)


def test_reading_imports_no_keras(h5):
    code = (
        "import sys; from hwgen.frontend import read_keras; read_keras(sys.argv[1]);"
        "assert not {'keras', 'tensorflow'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, h5], check=True)


def test_content_decides_the_format(h5, archive, tmp_path):
    assert_reads(h5.rename(tmp_path / "really h5 (ü).keras"))
    assert_reads(archive.rename(tmp_path / "really keras.h5"))


def test_unzipped_keras_folder(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(tmp_path / "folder")
    assert_reads(tmp_path / "folder")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("times", [1, 2])
def test_json_of_keras_2_0_finds_its_weights(tmp_path, encoding, times):
    first = dense(batch_input_shape=[None, 3])
    text = json.dumps({"class_name": "Sequential", "config": [first], "keras_version": "2.0.0"})
    path = tmp_path / "net.v2.json"
    path.write_text(json.dumps(text) if times == 2 else text, encoding)
    with pytest.raises(InputError, match=r"no net\.v2_weights\.h5 beside it.*--weights-file"):
        read_keras(path)
    write_h5(tmp_path / "net.v2_weights.h5")
    assert_reads(path)
    assert read_keras(path).name == "net.v2"


def test_weights_file_replaces_the_models_own_and_may_have_other_names(archive, tmp_path):
    weights = {"dense_7": {"kernel": 2 * KERNEL, "bias": 2 * BIAS}}
    assert_reads(archive, 2 * Y, write_h5(tmp_path / "best.h5", weights=weights))


def test_nested_weights_of_other_names_come_trainable_first(tmp_path):
    frozen = dense("a", trainable=False)
    inner = sequential(
        frozen, layer("BatchNormalization", "b", epsilon=0), dense("c"), name="block"
    )
    one, swap = np.ones(2), np.eye(2)[::-1]
    arrays = {
        **{"q/gamma": 3 * one, "q/beta": one, "r/kernel": swap, "r/bias": 0 * one},
        **{"p/kernel": KERNEL, "p/bias": BIAS, "q/moving_mean": one, "q/moving_variance": 4 * one},
    }
    path = write_h5(tmp_path / "m.h5", sequential(inner), {"block": arrays})
    assert_reads(path, ((Y - 1) / 2 * 3 + 1) @ swap)
    inner["config"]["layers"][1]["config"]["trainable"] = True
    with pytest.raises(InputError, match=r"'a'.*needs its kernel where the file has"):
        read_keras(write_h5(path, sequential(inner), {"block": arrays}))


def test_long_name_lists_come_in_parts(h5):
    with h5py.File(h5, "r+") as file:
        attributes = file["model_weights/fc"].attrs
        names = attributes.pop("weight_names")
        attributes["weight_names0"], attributes["weight_names1"] = names[:1], names[1:]
    assert_reads(h5)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("_layer_checkpoint_dependencies/dense", "_layer_checkpoint_dependencies/dense_2"),
        ("layers\\dense", "layers\\dense_1"),
    ],
)
def test_early_keras_archives(tmp_path, first, second):
    datasets = {f"{first}/vars/0": KERNEL, f"{first}/vars/1": BIAS, f"{second}/vars/0": -np.eye(2)}
    model = sequential(dense(), dense("out", use_bias=False), version="2.13.1")
    assert_reads(write_keras(tmp_path / "m.keras", model, datasets), -Y)


@pytest.mark.parametrize(("version", "slope"), [("2.2.4-tf", 0.2), ("3.0.0", 1 / 6)])
def test_hard_sigmoid_follows_the_version(tmp_path, version, slope):
    model = sequential(dense(activation="hard_sigmoid"))
    del model["keras_version"]
    path = write_h5(tmp_path / "m.h5", model, keras_version=version)
    assert_reads(path, np.clip(slope * Y + 0.5, 0, 1))


def test_deep_model(tmp_path):
    names = ["fc", *(f"relu{index}" for index in range(3000))]
    calls = [(layer("ReLU", name), source) for source, name in itertools.pairwise(names)]
    assert_reads(write_h5(tmp_path / "m.h5", functional((dense(), "in"), *calls)), Y.clip(0))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (pickle.dumps({"a": 1}), "pickle"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b"\x1c\0\0\0TFL3", "TensorFlow Lite"),
        (b"<!DOCTYPE html>", "no Keras file"),
        (b'{"a": 1}', "no Keras model"),
        (b'{"class_name": "Sequ', "cut short"),
        (b"[" * 100_000, "nested too deeply"),
        (json.dumps(sequential(dense(), version="1.2.2")).encode(), r"Keras '1\.2\.2'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files(tmp_path, content, message):
    path = tmp_path / "model.h5"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"model.h5: .*{message}"):
        read_keras(path)


def test_things_that_are_no_model(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_keras(tmp_path / "absent.keras")
    with pytest.raises(InputError, match=r"no architecture.*--weights-file"):
        read_keras(write_h5(tmp_path / "weights.h5"))
    (tmp_path / "saved_model.pb").touch()
    with pytest.raises(InputError, match="SavedModel"):
        read_keras(tmp_path)
    with zipfile.ZipFile(tmp_path / "torch.pt", "w") as torch:
        torch.writestr("archive/data.pkl", pickle.dumps(1))
    with pytest.raises(InputError, match="pickle"):
        read_keras(tmp_path / "torch.pt")


@pytest.mark.parametrize("share", [0.02, 0.5, 0.99])
def test_truncated_files(h5, archive, share):
    for path in (h5, archive):
        data = path.read_bytes()
        path.write_bytes(data[: int(len(data) * share)])
        with pytest.raises(InputError, match="truncated"):
            read_keras(path)


@pytest.mark.parametrize("how", ["external link", "soft link", "external storage", "virtual"])
def test_links_are_not_followed(h5, tmp_path, how):
    other, name = tmp_path / "other.h5", "model_weights/fc/fc/bias:0"
    with h5py.File(other, "w") as file:
        file["bias"] = BIAS
    with h5py.File(h5, "r+") as file:
        del file[name]
        if how == "external link":
            file[name] = h5py.ExternalLink(other, "bias")
        elif how == "soft link":
            file[name] = h5py.SoftLink("/model_weights")
        elif how == "external storage":
            file.create_dataset(name, (2,), "f8", external=[(str(other), 0, 16)])
        else:
            layout = h5py.VirtualLayout((2,), "f8")
            layout[:] = h5py.VirtualSource(str(other), "bias", (2,))
            file.create_virtual_dataset(name, layout)
    with pytest.raises(InputError, match=r"bias:0' .*link.*self-contained"):
        read_keras(h5)


@pytest.mark.parametrize(
    ("shape", "dtype", "message"),
    [
        ((10**6, 10**6), "f4", "limit is 50,000,000"),
        ((2,), "f4", "never written"),
        ((2,), "S4", "not plain"),
    ],
)
def test_weights_without_numbers(h5, shape, dtype, message):
    with h5py.File(h5, "r+") as file:
        del file["model_weights/fc/fc/bias:0"]
        file.create_dataset("model_weights/fc/fc/bias:0", shape, dtype)
    with pytest.raises(InputError, match=message):
        read_keras(h5)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("FILE_BYTES", "bytes,"),
        ("UNPACKED_BYTES", "bytes when unpacked"),
        ("ARCHITECTURE_BYTES", "bytes in config.json"),
        ("FILE_ENTRIES", "HDF5 entries"),
        ("PARAMETERS", "parameters"),
        ("LAYER_CALLS", "layers"),
        ("TENSOR_VALUES", "tensor of shape"),
    ],
)
def test_limits(archive, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"{message}.* the limit is 2"):
        read_keras(archive)


def test_nesting_limit(tmp_path):
    model = dense()
    for _ in range(limits.NESTING + 1):
        model = sequential(model)
    with pytest.raises(InputError, match="levels of nested models"):
        read_keras(write_h5(tmp_path / "m.h5", model))


def test_calls_that_double_at_each_level_stop_at_the_limit(tmp_path):
    model = layer("ReLU", "net")
    for _ in range(30):
        model = functional((model, "in"))
        model["config"]["layers"][1]["inbound_nodes"].append([["net", 0, 0, {}]])
        model["config"]["output_layers"] = [["net", 1, 0]]
    with pytest.raises(InputError, match="calls of layers"):
        read_keras(write_h5(tmp_path / "m.h5", model, {}))


@pytest.mark.parametrize(
    ("datasets", "message"),
    [
        (VARIABLES | {"layers/dense_1/vars/0": KERNEL}, "dense_1/vars/0' is left over"),
        (VARIABLES | {"layers/dense/vars/2": BIAS}, "'fc'.*needs 2 weight arrays, and is given 3"),
        ({"layers/conv1d/vars/0": KERNEL}, "'fc'.*has no weights"),
        ({"samples": KERNEL}, "holds no Keras weights"),
    ],
)
def test_archive_with_other_weights(tmp_path, datasets, message):
    with pytest.raises(InputError, match=message):
        read_keras(write_keras(tmp_path / "m.keras", sequential(dense()), datasets))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({}, "none for layer 'fc'"),
        ({"fc": {"kernel": KERNEL, "bias": BIAS}, "more": {"bias": BIAS}}, "'more' are left over"),
        ({"fc": {"kernel": KERNEL}}, "'fc'.*needs 2 weight arrays"),
        ({"fc": {"kernel": KERNEL.T, "bias": BIAS}}, r"'fc'.*kernel of shape \(3, 2\)"),
        ({"fc": {"kernel": KERNEL, "bias": BIAS * np.nan}}, "'fc'.*NaN or infinity in its bias"),
    ],
)
def test_h5_with_other_weights(tmp_path, weights, message):
    with pytest.raises(InputError, match=message):
        read_keras(write_h5(tmp_path / "m.h5", sequential(dense()), weights))


def test_all_unsupported_layers_are_named_at_once(tmp_path):
    model = sequential(
        dense(activation="gelu"),
        layer("LayerNormalization", "norm1"),
        layer("LSTM", "memory", stateful=True),
        layer("LayerNormalization", "norm2"),
        layer("Lambda", "code"),
        shape=(None, 3),
    )
    with pytest.raises(InputError, match="for 5 reasons") as refusal:
        read_keras(write_h5(tmp_path / "m.h5", model))
    for part in ("'gelu'", "'norm1'", "goes for 'norm2'", "stateful", "'code'", "Conv1D/2D, Crop"):
        assert part in str(refusal.value)

"""Model files written without Keras, for dialects and faults that today's Keras can't produce."""

import json
import zipfile

import h5py
import numpy as np

KERNEL = np.array([[1.0, -2.0], [0.5, 0.0], [3.0, 1.0]])
BIAS = np.array([0.25, -1.0])
X = np.array([[1.0, 2.0, -1.0], [0.0, 1.0, 0.5]])


def layer(kind, name, **config):
    return {"class_name": kind, "config": {"name": name, "trainable": True, **config}}


def dense(name="fc", **config):
    return layer("Dense", name, **{"units": 2, **config})


def sequential(*layers, shape=(3,), version="2.4.0", name="net"):
    first = layer("InputLayer", "in", batch_input_shape=[None, *shape])
    return layer("Sequential", name, layers=[first, *layers]) | {"keras_version": version}


def functional(*calls, inputs=("in",), outputs=None):
    """Each call is a layer, then the names of the layers that it reads."""
    layers = [layer("InputLayer", name, batch_input_shape=[None, 3]) for name in inputs]
    for entry, *sources in calls:
        layers.append(entry | {"inbound_nodes": [[[name, 0, 0, {}] for name in sources]]})
    ends = {
        "input_layers": [[name, 0, 0] for name in inputs],
        "output_layers": [[name, 0, 0] for name in outputs or [layers[-1]["config"]["name"]]],
    }
    return layer("Model", "net", layers=layers, **ends)


def write_h5(path, architecture=None, weights=None, **attributes):
    """``weights`` maps each layer to its arrays by name. The default suits ``dense()``."""
    weights = {"fc": {"kernel": KERNEL, "bias": BIAS}} if weights is None else weights
    with h5py.File(path, "w") as file:
        file.attrs.update(attributes)
        root = file
        if architecture is not None:
            file.attrs["model_config"] = json.dumps(architecture)
            root = file.create_group("model_weights")
        root.attrs["layer_names"] = [name.encode() for name in weights]
        for name, arrays in weights.items():
            group = root.create_group(name)
            group.attrs["weight_names"] = [f"{name}/{key}:0".encode() for key in arrays]
            for key, array in arrays.items():
                group[f"{name}/{key}:0"] = array
    return path


def write_dense(path, shape, outputs, activation="linear", loss=None):
    """Two seeded dense layers."""
    rng = np.random.default_rng(0)
    layers = dense("a", units=8, activation="relu"), dense(units=outputs, activation=activation)
    weights = {
        name: {"kernel": rng.normal(size=size) / 2, "bias": np.zeros(size[1])}
        for name, size in (("a", (shape[-1], 8)), ("fc", (8, outputs)))
    }
    weights["fc"]["kernel"] -= weights["fc"]["kernel"].mean(axis=0)
    training = {"training_config": json.dumps({"loss": loss})} if loss else {}
    return write_h5(path, sequential(*layers, shape=shape), weights, **training)


def write_keras(path, architecture, datasets):
    weights = path.with_suffix(".tmp")
    with h5py.File(weights, "w") as file:
        file.update(datasets)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("config.json", json.dumps(architecture))
        archive.write(weights, "model.weights.h5")
    return path

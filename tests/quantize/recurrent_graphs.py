"""Seeded recurrent Graphs, lowered by the Keras reader from architectures written here."""

import json
import math

import numpy as np

from hwgen.frontend.keras.architecture import parse_architecture
from hwgen.frontend.keras.layers import weight_roles
from hwgen.frontend.keras.lower import lower_model
from tests.frontend.handmade import layer, sequential

_GATES = {"LSTM": 4, "GRU": 3, "SimpleRNN": 1, "Dense": 1}
ALL = {"return_sequences": True}


def rnn(kind, units=6, activation="tanh", gates="sigmoid", **config):
    if kind != "SimpleRNN":
        config["recurrent_activation"] = gates
    return layer(kind, kind.lower(), units=units, activation=activation, **config)


def both(inner, merge_mode="concat"):
    return layer("Bidirectional", "both", layer=inner, merge_mode=merge_mode)


def dense(units=3, **config):
    return layer("Dense", "dense", units=units, **config)


STACKS = {
    "lstm": [rnn("LSTM"), dense()],
    "lstm as the output": [rnn("LSTM", go_backwards=True, **ALL)],
    "hard gates": [rnn("LSTM", gates="hard_sigmoid", go_backwards=True), dense()],
    "hard values": [rnn("LSTM", activation="hard_sigmoid"), dense()],
    "relu lstm": [rnn("LSTM", activation="relu", **ALL), layer("Flatten", "flat"), dense()],
    "gru": [rnn("GRU", reset_after=True), dense(1, activation="sigmoid")],
    "old gru": [rnn("GRU", gates="hard_sigmoid", reset_after=False, use_bias=False), dense()],
    "simple": [rnn("SimpleRNN", **ALL), dense()],
    "relu simple": [rnn("SimpleRNN", activation="relu"), layer("ReLU", "again")],
    "concat": [both(rnn("LSTM", **ALL))],
    "ave": [both(rnn("GRU", **ALL), "ave"), layer("GlobalMaxPooling1D", "most"), dense()],
    "mul": [both(rnn("LSTM"), "mul"), dense()],
    "stacked": [dense(5, activation="relu"), both(rnn("GRU", 4, **ALL)), rnn("LSTM"), dense()],
}


def recurrent_graph(stack, shape=(8, 3), seed=0, hold=0.0, adjust=lambda weights: weights):
    """``hold`` is added to the bias of the gate that keeps the state."""
    architecture = parse_architecture(json.dumps(sequential(*stack, shape=shape)))
    rng, features = np.random.default_rng(seed), shape[-1]
    for outer in architecture.model.children:
        for part in outer.children or [outer]:
            if roles := weight_roles(part):
                arrays = _weights(part, features, hold, rng)
                part.weights = {role: adjust(arrays[role]) for role in roles}
        if outer.kind == "Flatten":
            features *= shape[0]
        elif roles:
            features = part.config["units"] * (1 + (outer.config.get("merge_mode") == "concat"))
    return lower_model(architecture, "test")


def _weights(part, features, hold, rng):
    units = part.config["units"]
    width = _GATES[part.kind] * units
    bias = rng.normal(0, 0.2, (2, width) if part.config.get("reset_after") else width)
    bias.reshape(-1, width)[0] += hold * (np.arange(width) // units == (part.kind == "LSTM"))
    return {
        "kernel": rng.normal(0, 1 / math.sqrt(features), (features, width)),
        "recurrent_kernel": rng.normal(0, 0.6 / math.sqrt(units), (units, width)),
        "bias": bias * (part.kind != "Dense" or 0.1),
    }

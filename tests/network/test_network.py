import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.network import Format, load_network, save_network
from hwgen.tools.cache import fingerprint
from tests.networks import dense_network, random_network


@pytest.mark.parametrize("seed", range(12))
def test_a_saved_network_comes_back_whole_with_the_same_bytes(seed, tmp_path):
    network = random_network(seed)
    save_network(network, tmp_path / "a.npz")
    loaded = load_network(tmp_path / "a.npz")
    save_network(loaded, tmp_path / "b.npz")
    assert fingerprint(loaded) == fingerprint(network)
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()


def rewrite(path, header=None, **entries):
    stored = dict(np.load(path))
    text = json.dumps(json.loads(stored["header"].tobytes()) | (header or {}))
    np.savez(path, **stored | {"header": np.frombuffer(text.encode(), np.uint8)} | entries)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:200]), "damaged"),
        (lambda path: zipfile.ZipFile(path, "w").close(), "damaged"),
        (lambda path: path.unlink(), "Can't read"),
        (lambda path: rewrite(path, {"format": 99}), "Upgrade hwgen"),
        (lambda path: rewrite(path, {"root": {"type": "Popen", "fields": {}}}), "Popen"),
        (lambda path: rewrite(path, array0=np.array([{}])), "pickle"),
    ],
)
def test_a_damaged_file_gets_a_message(damage, message, tmp_path):
    save_network(dense_network(0), tmp_path / "network.npz")
    damage(tmp_path / "network.npz")
    with pytest.raises(InputError, match=message):
        load_network(tmp_path / "network.npz")


def test_layers_that_do_not_fit_together_are_refused():
    network = dense_network(0)
    first, second = network.layers
    with pytest.raises(ValueError, match="can't read sizes"):
        replace(network, layers=(first, replace(second, inputs=(0,))))
    with pytest.raises(ValueError, match="not yet computed"):
        replace(network, layers=(replace(first, inputs=(1,)), second))
    with pytest.raises(ValueError, match="over 62 bits"):
        replace(network, layers=(replace(first, weights=first.weights << 50), second))


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(0, 0, (1, False)), (0, 256, (9, False)), (-128, 127, (8, True)), (-1, 128, (9, True))],
)
def test_the_narrowest_format(low, high, expected):
    assert Format.holding(low, high) == Format(*expected)

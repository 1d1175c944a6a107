"""A refusal names the format that it met, whatever the file is called."""

import ast
import bz2
import gzip
import io
import pickle
import re
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import hwgen
from hwgen.errors import InputError
from hwgen.formats.audio import Audio
from hwgen.formats.rr.text import read_intervals
from hwgen.formats.signatures import recognise_bytes
from hwgen.formats.tables import read_samples
from hwgen.frontend import read_keras


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(*names):
    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            for name in names:
                archive.writestr(name, b"1")

    return written(write)


def sound(form, **options):
    return written(lambda s: soundfile.write(s, np.zeros(8000), 8000, format=form, **options))


FILES = {
    "ONNX": b"\x08\x0a\x12\x07pytorch\x1a\x062.13.0",
    "TensorFlow Lite": b"\x1c\0\0\0TFL3",
    "SavedModel": b"\x08\x01\x12\x90\x4e\x0a\x80\x20\x12\x05",
    "PyTorch": zipped("net/data.pkl", "net/version"),
    "safetensors": struct.pack("<Q", 8) + b'{"w":{}}',
    "TensorFlow.js": b'{"format": "layers-model", "modelTopology": {}}',
    "pickle": pickle.dumps([1.5]),
    "zip archive": zipped("night.csv"),
    "OpenDocument": zipped("mimetype", "content.xml"),
    "gzip": gzip.compress(b"1,2"),
    "bzip2": bz2.compress(b"1,2"),
    "MATLAB": written(lambda stream: savemat(stream, {"x": [1.0]})),
    "Parquet": b"PAR1\x15\x04",
    "EDF": b"0".ljust(168) + b"01.03.2523.50.00512".ljust(88),
    "FIT": b"\x0e\x10\x43\x08\x00\x01\x00\x00.FIT",
    "AIFF": sound("AIFF"),
    "Ogg": sound("OGG"),
    "web page": b"\n<!DOCTYPE html>\n<p>404</p>",
    "Git LFS": b"version https://git-lfs.github.com/spec/v1",
}


@pytest.mark.parametrize("name", FILES)
def test_every_reader_names_the_format(tmp_path, name):
    (path := tmp_path / "file.csv").write_bytes(FILES[name])
    for read in (read_keras, lambda p: read_samples(p, (2,)), lambda p: read_intervals(p, (), 46)):
        with pytest.raises(InputError, match=f" is [^.]*{name}"):
            read(path)


@pytest.mark.parametrize(
    "text",
    [
        "0       812\n" * 40,
        "[ms]\n812\n",
        "[Params]\n",
        "ID3,RIFF\n1,2\n",
        "PAR1,PAR2",
        "FEA1,FEA2",
    ],
)
def test_a_table_is_no_other_format(text):
    assert recognise_bytes(text.encode()) is None


def test_sound_that_is_lossy_or_cut_short(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(FILES["Ogg"])
    with pytest.raises(InputError, match=r"Ogg sound.*with loss"):
        Audio(path).mono(4000)
    path.write_bytes(sound("WAV")[:8044])
    assert "holds 50% of the length" in Audio(path).mono(4000).notes[0]


def test_no_message_points_to_a_file_that_the_wheel_lacks():
    found = []
    for path in Path(hwgen.__file__).parent.rglob("*.py"):
        if not (lacking := re.compile(r"\b(docs|benchmarks)/\w")).search(text := path.read_text()):
            continue
        nodes = list(ast.walk(ast.parse(text)))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
        found += [(path.name, s) for s in texts if isinstance(s, str) and lacking.search(s)]
    assert not found

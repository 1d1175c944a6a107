"""File formats, recognised by their magic numbers, so that a refusal can name what it met."""

import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

HEAD_BYTES = 4096

Family = Literal["model", "data", "recording", "sound", "lossy sound", "archive", "other"]


@dataclass(frozen=True)
class Format:
    """``name`` completes "The file is ...". ``advice`` is the way out, if the format has one."""

    name: str
    family: Family
    advice: str = ""


_UNPACK = "Unpack it first."
_EXPORT_EDF = "Export it as EDF."
_DOWNLOAD = "Download the file itself."

NPY = Format("a NumPy array", "data")
NPZ = Format("a NumPy archive", "data")
XLSX = Format("an Excel workbook", "data")
HDF5 = Format("an HDF5 file", "data")
MATLAB = Format("a MATLAB file", "recording")
EDF = Format("an EDF file", "recording")
BDF = Format("a BDF file", "recording")
WAV = Format("a sound file (WAV)", "sound")
FLAC = Format("a sound file (FLAC)", "sound")
KERAS = Format("a Keras model", "model")
JSON = Format("a JSON file", "data")
ZIP = Format("a zip archive", "archive", _UNPACK)
DAMAGED_ZIP = Format("a damaged or truncated zip file", "archive", "Copy or save it again.")
PICKLE = Format("a pickle, which can run code when loaded", "other")
_PYTORCH = Format("a PyTorch file, which holds a pickle", "model")
_LENGTH = rb"[\x80-\xff]{0,4}[\0-\x7f]"  # of a protobuf field
_SAVED_MODEL = Format("a TensorFlow SavedModel", "model")

# The first that matches the start of the file wins.
_MAGIC: tuple[tuple[bytes, Format], ...] = (
    (rb"\x93NUMPY", NPY),
    (rb"PK(\x03\x04|\x05\x06)", ZIP),
    (rb"\x89HDF", HDF5),
    (rb"MATLAB \d\.\d MAT-file", MATLAB),
    (rb"0[ \0]{7}.{160}\d\d\D\d\d\D[\dy]{2}[ \d]\d\D\d\d\D\d\d\d+[ \0]", EDF),
    (rb"\xffBIOSEMI", BDF),
    (rb"(RIFF|RIFX|RF64)....WAVE|riff.\x91\xcf\x11", WAV),
    (rb"fLaC", FLAC),
    (rb"FORM....AIF[FC]", Format("a sound file (AIFF)", "sound")),
    (rb"caff\0\x01", Format("a sound file (Core Audio)", "sound")),
    (rb"ID3[\x02-\x04]\0|\xff[\xfb\xfa\xf3\xf2\xe3]", Format("MP3 sound", "lossy sound")),
    (rb"\xff[\xf1\xf9]", Format("AAC sound", "lossy sound")),
    (rb"OggS\0", Format("Ogg sound", "lossy sound")),
    (rb"\0...ftyp", Format("MPEG-4 sound or video", "lossy sound")),
    (rb"\x1a\x45\xdf\xa3", Format("WebM sound or video", "lossy sound")),
    (rb"\x30\x26\xb2\x75", Format("Windows Media sound", "lossy sound")),
    (rb"#!AMR", Format("AMR sound", "lossy sound")),
    (rb"...\0TFL3", Format("a TensorFlow Lite model", "model")),
    (rb"...\0ET\d\d", Format("an ExecuTorch model", "model")),
    (rb"...\0ORTM", Format("an ONNX Runtime model", "model")),
    (rb"GGUF.\0", Format("a GGUF model", "model")),
    (rb'....\0\0\0\0\{\s*"', Format("a safetensors file, which holds only weights", "model")),
    (rb"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46", _PYTORCH),
    (rb"\x80[\x02-\x05][\x95(\]}c)]", PICKLE),
    (rb"\x08\x01\x12%b\x0a%b[\x12\x22]" % (_LENGTH, _LENGTH), _SAVED_MODEL),
    (rb"\x08[\x01-\x0f]\x12%b\x0a%b\x0a" % (_LENGTH, _LENGTH), Format("a Core ML model", "model")),
    # ModelProto: the IR version, then the producer, domain, model version, text or graph.
    (rb"\x08[\x02-\x1f][\x12\x1a\x22\x28\x32\x3a\x42]", Format("an ONNX model", "model")),
    (rb"\x0a[\x10-\xff].{0,200}\x12\x0bPlaceholder", Format("a frozen TensorFlow graph", "model")),
    (rb"\xd0\xcf\x11\xe0", Format("an old .xls workbook, or one with a password", "data")),
    (rb"PAR1\x15", Format("a Parquet file", "data")),
    (rb"ARROW1\0|FEA1\0", Format("a Feather file", "data")),
    (rb"SQLite format 3\0", Format("an SQLite database", "data")),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", Format("an R data file", "data")),
    (rb"\$FL[23]@", Format("an SPSS file", "data")),
    (rb"<stata_dta>", Format("a Stata file", "data")),
    (rb"CDF[\x01\x02\x05]", Format("a NetCDF file", "data")),
    (rb"[\x0c\x0e].{7}\.FIT", Format("a FIT file from a sports device", "data")),
    (rb"TDSm..?\0", Format("a LabVIEW TDMS file", "data")),
    (rb"XDF:", Format("an XDF recording", "recording", _EXPORT_EDF)),
    (rb"GDF \d\.\d", Format("a GDF recording", "recording", _EXPORT_EDF)),
    (
        rb"Brain ?Vision Data Exchange",
        Format("part of a BrainVision recording", "recording", _EXPORT_EDF),
    ),
    (rb"\0\0\0\x64\0\0\0\x1f", Format("a FIF recording", "recording", _EXPORT_EDF)),
    (rb"SR_RESEARCH", Format("an EyeLink recording", "recording")),
    (rb"ISHNE1\.0", Format("an ISHNE Holter recording", "recording")),
    (rb".{128}DICM", Format("a DICOM file", "recording")),
    (rb"\x1f\x8b\x08", Format("compressed with gzip", "archive", _UNPACK)),
    (rb"BZh\d1AY", Format("compressed with bzip2", "archive", _UNPACK)),
    (rb"\xfd7zXZ", Format("compressed with xz", "archive", _UNPACK)),
    (rb"\x28\xb5\x2f\xfd", Format("compressed with Zstandard", "archive", _UNPACK)),
    (rb"7z\xbc\xaf", Format("a 7-Zip archive", "archive", _UNPACK)),
    (rb"Rar!\x1a", Format("a RAR archive", "archive", _UNPACK)),
    (rb".{257}ustar( *\0)", Format("a tar archive", "archive", _UNPACK)),
    (rb"%PDF-", Format("a PDF document", "other")),
    (rb"\{\\rtf", Format("an RTF document", "other", "Save it as plain text.")),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", Format("a picture", "other")),
    (rb"\0\x05\x16\x07", Format("macOS's metadata for another file", "other")),
    (rb"version https://git-lfs", Format("a Git LFS pointer", "other", "Run `git lfs pull`.")),
    (rb"/annex/objects/", Format("a git-annex pointer", "other", "Run `git annex get`.")),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)", Format("a web page", "other", _DOWNLOAD)),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", Format("an XML file", "data")),
    (rb'\s*\{.*"(modelTopology|weightsManifest)"', Format("a TensorFlow.js model", "model")),
    (rb'\s*\{\s*"nbformat|\s*\{\s*"cells"', Format("a Jupyter notebook", "other")),
    (rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*(\{|\[|[-\d.eE+]+\s*,\s*[-\d]))', JSON),
)
# A zip file is told by the name of one of its members.
_MEMBERS = (
    (r"xl/workbook\.xml", XLSX),
    (r"[^/]*\.npy", NPZ),
    (r"model\.weights\.(h5|npz|json)|config\.json", KERAS),
    (r"(.*/)?data\.pkl|.*/archive_format|serialized_exported_program\.json", _PYTORCH),
    (r"xl/workbook\.bin", Format("a binary .xlsb workbook", "data")),
    (r"content\.xml", Format("an OpenDocument file", "data")),
    (r"Index/Document\.iwa", Format("an Apple Numbers file", "data")),
    (r"word/document\.xml", Format("a Word document", "other")),
    (r"(.*/)?saved_model\.pb", Format("a zipped TensorFlow SavedModel", "model")),
)


def recognise(stream: IO[bytes]) -> Format | None:
    """None for plain text, and for any format without a signature. Rewinds the stream."""
    stream.seek(0)
    head = stream.read(HEAD_BYTES)
    found = next((kind for magic, kind in _MAGIC if re.match(magic, head, re.DOTALL)), None)
    if found is ZIP:
        found = _recognise_zip(stream)
    stream.seek(0)
    return found


def recognise_bytes(data: bytes) -> Format | None:
    return recognise(io.BytesIO(data))


def recognise_file(path: Path) -> Format | None:
    """None also for what can't be read, or can be read only once, as a pipe."""
    try:
        if path.is_file():
            with path.open("rb") as stream:
                return recognise(stream)
    except OSError:
        pass
    return None


def refusal(source: object, found: Format, wanted: str) -> str:
    """The message for a file of another format. ``wanted`` says what to give instead."""
    return " ".join(filter(None, [f"{source} is {found.name}.", found.advice, wanted]))


def _recognise_zip(stream: IO[bytes]) -> Format:
    try:
        with zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        return DAMAGED_ZIP
    found = (kind for member, kind in _MEMBERS if any(re.fullmatch(member, n) for n in names))
    return next(found, ZIP)

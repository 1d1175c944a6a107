"""What every data set offers, and how its folder is found."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Floats, Ints
from hwgen.datasets.on_disk import Rows, row_blocks, take_rows
from hwgen.datasets.physionet import Download
from hwgen.errors import InputError
from hwgen.formats.recording import Recording
from hwgen.tools.progress import Progress, silent

if TYPE_CHECKING:
    from hwgen.datasets.labelled import Labelled, Patient

Part = Literal["train", "test"]


class MissingData(InputError):
    """The recordings are not at hand, which a build can do without."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Examples:
    """Labelled inputs. A row of NaN is a sample that can't be judged.

    Rows that share a number in ``groups`` never part in a split or a fold. ``source_digest``
    names the rows that a random split drew from: other rows would give another split.
    """

    x: Rows
    y: Ints
    groups: Ints
    source_digest: str | None = None
    counts: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def judged(self) -> NDArray[np.bool_]:
        return judged_rows(self.x)

    @property
    def values(self) -> Floats:
        """All inputs in memory."""
        return self.x if isinstance(self.x, np.ndarray) else self.x[np.arange(len(self.y))]

    def take(self, rows: NDArray[np.bool_]) -> "Examples":
        return replace(self, x=take_rows(self.x, rows), y=self.y[rows], groups=self.groups[rows])


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows:
    """A user's input, cut up. ``x`` is (windows, inferences a window, *input shape).

    A window with NaN can't be judged. One with several inferences gets their mean score.
    """

    x: Rows
    start_s: Floats | None = None
    notes: tuple[str, ...] = ()


class Dataset(ABC):
    """Files, labels and splits. Several data sets may read one folder, each in its own way."""

    name: str
    folder_name: str
    how_to_get: str
    download: Download | None = None
    # Raised whenever the inputs change their meaning, so that older models are refused.
    version: int
    classes: tuple[str, ...]
    features: tuple[str, ...]
    splits: ClassVar[Mapping[str, str]]  # name to description
    scored_by_segment = False  # whether ``groups`` are segments whose mean score decides
    streams = False  # whether ``load`` leaves the inputs on disk
    has_patients = False  # whether it has ``patients`` and ``read_patient``
    reads_all_records = False  # whether ``load`` meets every record, and so checks a copy
    sound_window_s: tuple[float, float] | None = None  # the range, if it has ``read_sound``

    def feature_names(self) -> tuple[str, ...]:
        return self.features

    @abstractmethod
    def files(self, folder: Path, part: Part) -> list[Path]:
        """Every file that ``load`` may read. Empty where the folder lacks the data."""

    @abstractmethod
    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples: ...

    def varied(self, folder: Path, rng: np.random.Generator) -> Floats:
        """The training part's rows again, from randomly altered recordings."""
        raise InputError("This data set can't be augmented. Set `augmentations` to 0.")

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        """None for a file that is no recording, and so may be a table of ready inputs."""
        return None

    def read_sound(
        self, sound: Recording, cycles: Path | None = None, window_s: float | None = None
    ) -> Windows:
        """Cut at the times in the table ``cycles``, or every ``window_s`` seconds."""
        raise NotImplementedError

    def labelled_parts(self, path: Path, table: Path | None) -> "list[Labelled] | None":
        """For a file whose labels also cut its windows. ``table`` has the user's own labels."""
        return None

    def annotations(self, record: Path) -> tuple[Floats, Ints] | None:
        """The start times and classes of the windows that the set's own files label."""
        return None

    def patients(self, folder: Path) -> Collection[str]:
        raise NotImplementedError

    def read_patient(self, folder: Path, name: str, split: str) -> "Patient":
        """``split`` is the model's, and says whether its training has met this patient."""
        raise NotImplementedError

    def check_split(self, split: str) -> None:
        if split not in self.splits:
            raise InputError(f"No split is called {split!r}. Choose {', '.join(self.splits)}.")

    def locate(self, data: Path | None, part: Part) -> Path:
        return find_folder(
            self.folder_name, data, lambda folder: bool(self.files(folder, part)), self.how_to_get
        )


def data_root(data: Path | None) -> Path | None:
    if data is None and os.environ.get("HWGEN_DATA"):
        return Path(os.environ["HWGEN_DATA"]).expanduser()
    return data


def find_folder(name: str, data: Path | None, holds: Callable[[Path], bool], advice: str) -> Path:
    """``data`` is the set's folder, or holds it under ``name`` or as PhysioNet delivers it."""
    root = data_root(data)
    if root is None:
        raise MissingData(f"This needs the {name} data: give --data or set HWGEN_DATA. {advice}")
    if not root.is_dir():
        raise MissingData(f"There is no folder {root} to read {name} from. {advice}")
    unzipped = sorted(root.glob(f"{name}-*"))
    for folder in (root / name, root / name / "1.0.0", root, root / "1.0.0", *unzipped):
        if folder.is_dir() and holds(folder):
            return folder
    raise MissingData(f"{root} lacks the {name} files that this needs. {advice}")


def judged_rows(x: Rows) -> NDArray[np.bool_]:
    judged = np.zeros(len(x), bool)
    for rows in row_blocks(x):
        judged[rows] = np.isfinite(x[rows]).reshape(len(rows), -1).all(axis=1)
    return judged


def draw_test_rows(groups: Ints, share: float, seed: int) -> NDArray[np.bool_]:
    """The rows of a random ``share`` of the groups."""
    names = np.unique(groups)
    # NumPy promises this generator's stream for ever, and a stored split must come back.
    shuffled = np.random.RandomState(seed).permutation(names)
    return np.isin(groups, shuffled[: round(share * len(names))])

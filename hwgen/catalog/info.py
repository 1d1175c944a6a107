"""``model.json``: what a trained model is, how it was made, and what its inputs look like."""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path

from hwgen.arrays import Floats
from hwgen.catalog.fields import from_fields
from hwgen.catalog.recipe import IMPLIED_CHAINS, BuildDefaults
from hwgen.catalog.record import TrainingRecord
from hwgen.catalog.statistics import Statistics
from hwgen.catalog.window_statistics import WindowStatistics
from hwgen.datasets import Dataset, get_dataset
from hwgen.errors import InputError

INFO_FILE = "model.json"
WEIGHTS_FILE = "model.keras"
FORMAT_VERSION = 2  # 1 lacks `chain`
_KIND = "hwgen model"


@dataclass(frozen=True, kw_only=True)
class ModelInfo:
    """``name`` is the recipe's. ``training`` is a record for people, which no build reads."""

    name: str
    description: str
    dataset: str
    dataset_version: int
    split: str
    seed: int
    source_digest: str | None
    classes: tuple[str, ...]
    majority_class: int
    features: tuple[str, ...]
    layers: tuple[int, ...]
    defaults: dict[str, str | int]  # the keys of BuildDefaults that are set
    notes: tuple[str, ...]
    seconds_per_inference: float | None
    training: TrainingRecord
    statistics: Statistics | WindowStatistics
    spiking_steps: int | None = None  # those that it was fine-tuned for
    chain: str | None = None  # the signal chain that makes its inputs on the chip

    def __post_init__(self) -> None:
        object.__setattr__(self, "chain", self.chain or IMPLIED_CHAINS.get(self.dataset))
        from_fields(BuildDefaults, self.defaults, "defaults.")
        if self.statistics.shape[0] != len(self.features):
            raise ValueError("its statistics don't match its features")
        if self.majority_class not in range(len(self.classes)) or self.seed not in range(2**31):
            raise ValueError("its majority class or its seed is out of range")

    @classmethod
    def load(cls, folder: Path) -> "ModelInfo":
        path = Path(folder) / INFO_FILE
        try:
            content = json.loads(path.read_bytes())
            if not isinstance(content, dict) or content.pop("kind", None) != _KIND:
                raise ValueError("`hwgen train` didn't write it")
            if (version := content.pop("format", None)) in range(1, FORMAT_VERSION + 1):
                return from_fields(cls, content)
        except OSError as error:
            raise InputError(f"Can't read {path}: {error.strerror}.") from error
        except (ValueError, OverflowError, RecursionError) as error:
            raise InputError(f"Can't use {path}: {error}. Train the model again.") from error
        raise InputError(
            f"{path} has format {version}, and this hwgen reads format {FORMAT_VERSION}. "
            "Upgrade hwgen."
        )

    def save(self, folder: Path) -> None:
        content = {"kind": _KIND, "format": FORMAT_VERSION, **asdict(self)}
        text = json.dumps(content, indent=1, allow_nan=False)
        # A list of numbers takes one line.
        text = re.sub(r"\[\n[-+.,e\d\s]+\]", lambda found: "".join(found[0].split()), text)
        (folder / INFO_FILE).write_text(text + "\n", encoding="utf-8")

    def sample_inputs(self, count: int, seed: int) -> Floats:
        """Made-up inputs with the ranges and correlations of the training data."""
        return self.statistics.sample(count, seed)

    def open_dataset(self) -> Dataset:
        """Its data set, if that still computes the inputs that the model learnt from."""
        dataset = get_dataset(self.dataset)
        if dataset.version != self.dataset_version:
            raise InputError(
                f"This model reads version {self.dataset_version} of the {self.dataset} features, "
                f"and this hwgen computes version {dataset.version}. Train and build it again."
            )
        return dataset


def tuned_file(encoder: str) -> str:
    """The name of the spiking network that training fine-tuned for an encoder."""
    return f"spiking-{encoder}.npz"


def tuned_files(folder: Path) -> list[Path]:
    return sorted(folder.glob(tuned_file("*")))


def is_model_folder(folder: Path) -> bool:
    try:
        content = json.loads((folder / INFO_FILE).read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    ours = isinstance(content, dict) and content.get("kind") == _KIND
    # A design holds a copy of its model.
    return ours and (folder / WEIGHTS_FILE).is_file() and not (folder / "design.json").exists()

"""Which ICBHI recordings a split trains on, and which it tests on."""

from pathlib import Path

from hwgen.datasets.base import Part
from hwgen.errors import InputError
from hwgen.formats.tables import read_text

OFFICIAL_FILE = "ICBHI_challenge_train_test.txt"
VALIDATION = ("validation-1", "validation-2", "validation-3")
SPLITS = {
    "official": "the challenge's 60/40 split; patients on both sides are left out of training",
    "patients": "80/20 by patient: tests on fold 4 of RespireNet's five",
    **{
        name: f"tests on the {ordinal} third of the patients who are in neither test part"
        for name, ordinal in zip(VALIDATION, ("first", "second", "last"), strict=True)
    },
}

# The published lists, for a copy that comes without them. 156 and 218 are on both sides.
_OFFICIAL_TEST = """
    101 102 104 109 113 118 119 123 124 126 133 136 139 143 144 145 146 147 149 150 151 160 165
    169 170 171 173 174 175 176 177 178 182 185 187 194 195 198 202 205 207 211 214 216 223 224 225
    156_2b3_al 156_2b3_lr 156_2b3_pl 156_5b3_ar 156_5b3_ll 156_5b3_pl 156_8b3_al 156_8b3_lr
    218_1b1_al 218_1b1_pl 218_1b1_pr 218_1p1_pl
"""
_FOLD_4 = """
    102 109 113 119 126 133 135 139 143 145 149 150 151 171 174 176 178 181 187 189 194 198 202
    214 221
"""
# Each third has about as many cycles from each stethoscope. The last has all other patients.
_THIRDS = (
    "110 115 116 120 121 125 127 130 131 158 162 180 196 197 210 213 215 226",
    "103 105 106 107 111 112 114 117 122 128 129 137 140 148 152 163 166 167 172 183 190 191 193 "
    "200 201 212 217 219",
)


def patient_of(recording: str) -> str:
    return recording.partition("_")[0]


def choose(recordings: list[str], part: Part, split: str, folders: list[Path]) -> list[str]:
    """A list of the split in one of the ``folders`` takes the place of the published one."""
    official = _listed(folders, (OFFICIAL_FILE, "official_split.txt"), "test", _OFFICIAL_TEST)
    fold = _listed(folders, ("respirenet_patient_folds.txt",), "4", _FOLD_4)
    tested = official if split == "official" else fold
    if split in VALIDATION:
        barred = set(map(patient_of, official | fold))
        recordings = [name for name in recordings if patient_of(name) not in barred]
        thirds = [set(third.split()) for third in _THIRDS]
        thirds.append(set(map(patient_of, recordings)).difference(*thirds))
        tested = thirds[VALIDATION.index(split)]
    if part == "test":
        return [name for name in recordings if {patient_of(name), _key(name)} & tested]
    patients = set(map(patient_of, tested))
    return [name for name in recordings if patient_of(name) not in patients]


def list_files(folders: list[Path]) -> list[Path]:
    names = (OFFICIAL_FILE, "official_split.txt", "respirenet_patient_folds.txt")
    return [path for folder in folders for name in names if (path := folder / name).is_file()]


def _key(recording: str) -> str:
    """Without mode and stethoscope, which the publisher has corrected in some names."""
    return "_".join(recording.lower().split("_")[:3])


def _listed(folders: list[Path], names: tuple[str, ...], tested: str, published: str) -> set[str]:
    path = next((path for path in list_files(folders) if path.name in names), None)
    if path is None:
        return set(published.split())
    found = set()
    sides = ("train", "test") if tested == "test" else tuple("01234")
    for number, line in enumerate(read_text(path).lower().splitlines(), 1):
        cells = line.replace(",", " ").replace(";", " ").replace('"', " ").split()
        if cells and (len(cells) != 2 or cells[1] not in sides):
            raise InputError(
                f"{path}: line {number} must hold a name and one of {', '.join(sides)}. Correct "
                "it, or remove the file to use the published split."
            )
        if cells[1:] == [tested]:
            found.add(_key(cells[0]))
    if not found:
        raise InputError(f"{path} lists nothing to test on. Remove it to use the published split.")
    return found

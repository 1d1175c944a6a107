"""Measures lung-sounds on both test parts, and writes the figures into its card.

    python benchmarks/lung_sounds.py figures|networks [--data DIR] [--keep DIR]

It needs the recordings, and the extra `benchmark`. `figures` trains a model for the split by
patient, and `networks` two other networks on both splits. The shipped weights stay as they are.
"""

import argparse
from collections.abc import Iterator

import numpy as np
from baseline_features import spectrogram
from baselines import fit_baselines
from lung_models import (
    ABNORMAL_PATIENT_PCT,
    NAME,
    Models,
    abnormal_shares,
    classes_of,
    figures,
    quantized,
    run,
    weight_bits,
)
from model_cards import put_figures, table
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from hwgen.arrays import Floats, Ints
from hwgen.commands.predict.screening import THRESHOLD_PCT
from hwgen.datasets import Examples
from hwgen.datasets.labelled import Patient
from hwgen.training.last_stage import LastStage, leave_one_out
from hwgen.training.sessions import by_session

SPLITS = ("official", "patients")
WHOSE = {"official": "shipped weights", "patients": "other weights"}
NETWORKS = {
    "CNN and LSTM, shipped": "recipe.toml",
    "Plain CNN": "plain-cnn.toml",
    "Depthwise-separable CNN": "separable-cnn.toml",
}
RESAMPLINGS = 2000
_HEAD = ("Sensitivity", "Specificity", "Macro precision", "Macro recall", "Macro F1")
_KEYS = [name.lower().replace(" ", "_") for name in _HEAD]


def resampled_scores(y: Ints, called: Ints, patients: Ints) -> Floats:
    """The same draws of patients in every call, so that two results can be subtracted."""
    rng = np.random.default_rng(0)
    members = [np.flatnonzero(patients == patient) for patient in np.unique(patients)]
    draws = rng.integers(len(members), size=(RESAMPLINGS, len(members)))
    rows = (np.concatenate([members[index] for index in draw]) for draw in draws)
    return np.array([figures(y[own], called[own])[0] for own in rows])


def interval(scores: Floats) -> str:
    return "{:.1f} to {:.1f}".format(*np.percentile(scores, (2.5, 97.5)))


def lead(y: Ints, called: Ints, rival: Ints, patients: Ints) -> str:
    gain = figures(y, called)[0] - figures(y, rival)[0]
    gains = resampled_scores(y, called, patients) - resampled_scores(y, rival, patients)
    return f"{gain:+.2f} points, with a 95% interval of {interval(gains)}"


def score_row(name: str, y: Ints, called: Ints, patients: Ints) -> list[object]:
    span = interval(resampled_scores(y, called, patients))
    return [name, *figures(y, called), span, *figures(y, called, _KEYS)]


def score_table(y: Ints, answers: dict[str, Ints], patients: Ints) -> str:
    rows = [score_row(name, y, called, patients) for name, called in answers.items()]
    return table(["%", "Score", "95% interval", *_HEAD], rows)


def split_figures(models: Models, split: str) -> Iterator[str]:
    source, test = models.source(split), models.test_part(split)
    floats, integers = classes_of(source.graph, test), classes_of(quantized(source), test)
    baselines = list(fit_baselines("icbhi", split, 0, models.data).items())
    shipped = split == SPLITS[0]
    yield f"### Split `{split}`, {WHOSE[split]}"
    yield (
        f"{len(test.y):,} test cycles of {test.counts['patients']} patients. The integer network "
        f"picks the float one's class on {100 * (floats == integers)[test.judged].mean():.1f}%."
    )
    rivals = {kind: own.classes for kind, own in (baselines if shipped else baselines[:1])}
    answers = {"Float": floats, "**Integer**": integers, **rivals, "Always normal": 0 * floats}
    yield score_table(test.y, answers, test.groups)
    kind, best = baselines[0]
    yield (
        f"Strongest baseline: {kind}, on {best.choice}. The integer network's score less that "
        f"baseline's is {lead(test.y, integers, best.classes, test.groups)}."
    )
    if not shipped:
        shared = np.intersect1d(test.groups, models.test_part(SPLITS[0]).groups)
        yield f"{len(shared)} of these patients are in the official test part too."
    yield screening(test, integers)


def screening(test: Examples, called: Ints) -> str:
    flagged = abnormal_shares(called[test.judged], test.groups[test.judged]) > THRESHOLD_PCT
    ill = abnormal_shares(test.y, test.groups) >= ABNORMAL_PATIENT_PCT
    return (
        f"Screening at {THRESHOLD_PCT:g}% flags {flagged[ill].sum()} of the {ill.sum()} patients "
        f"who have at least {ABNORMAL_PATIENT_PCT}% of their cycles labelled abnormal, and "
        f"{flagged[~ill].sum()} of the other {(~ill).sum()}."
    )


def own_discriminant(patient: Patient) -> Ints:
    """Each unit's classes by a linear discriminant that learnt from the patient's other units."""
    examples = Examples(x=patient.x, y=patient.y, groups=patient.units)
    *_, x = spectrogram(examples, None).values()
    called = np.empty_like(patient.y)
    for unit in np.unique(patient.units):
        out = patient.units == unit
        counts = np.bincount(patient.y[~out])
        known = ~out & np.isin(patient.y, np.flatnonzero(counts > 1))
        if (counts > 1).sum() < 2:
            called[out] = counts.argmax()
        else:
            model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
            called[out] = model.fit(x[known], patient.y[known]).predict(x[out])
    return called


def tuning(models: Models, split: str) -> Iterator[str]:
    stage, apart = LastStage.of(models.source(split).graph), models.patients(split)
    # Of a patient with a single session, nothing can be left out.
    pairs = [(own, by_session(own)) for own in apart]
    pairs = [(own, joined) for own, joined in pairs if joined.notes == own.notes]
    answers = []
    for own, joined in pairs:
        features = stage.features(own.x)
        found = leave_one_out(stage, features, own.y, joined.units)
        answers.append(
            {
                "Untuned": found["untuned"],
                "**Tuned**": found["tuned"],
                "Linear discriminant on their own cycles": own_discriminant(joined),
                "Their commonest class": found["commonest"],
                "Tuned, with simultaneous recordings on both sides": leave_one_out(
                    stage, features, own.y, own.units
                )["tuned"],
            }
        )
    pooled = {title: np.concatenate([own[title] for own in answers]) for title in answers[0]}
    y = np.concatenate([own.y for own, _ in pairs])
    groups = np.concatenate([np.full(len(own.y), int(own.name)) for own, _ in pairs])
    yield f"Split `{split}`, {WHOSE[split]}: {len(y):,} cycles of {len(pairs)} test patients."
    yield score_table(y, pooled, groups)
    yield f"Tuning changes the score by {lead(y, pooled['**Tuned**'], pooled['Untuned'], groups)}."


def comparison(models: Models) -> Iterator[str]:
    rows = []
    for name, file in NETWORKS.items():
        sources = {split: models.source(split, file) for split in SPLITS}
        tests = [(own.graph, models.test_part(split)) for split, own in sources.items()]
        scores = [figures(test.y, classes_of(graph, test))[0] for graph, test in tests]
        graph, stored = tests[0][0], weight_bits(quantized(sources[SPLITS[0]]))
        sizes = (graph.parameters, 32 * graph.parameters, stored, graph.products)
        rows.append([name, *scores, *(f"{size:,}" for size in sizes)])
    yield "Trained alike. The scores are the float networks', and the stored bits a build's."
    head = ["Parameters", "Bits in float32", "Stored bits", "Multiply-adds"]
    yield table(["Network", *(f"Score, `{split}`" for split in SPLITS), *head], rows)


def measure(models: Models, arguments: argparse.Namespace) -> None:
    if arguments.part == "networks":
        put_figures(NAME, list(comparison(models)), "networks")
        return
    parts = [part for split in SPLITS for part in split_figures(models, split)]
    parts += [
        "### Tuning to a patient",
        "Each session is left out in turn: a recording, with all that were made at the same time "
        "elsewhere on the chest. Patients with one session are left out. The networks are float.",
    ]
    put_figures(NAME, parts + [part for split in SPLITS for part in tuning(models, split)])


if __name__ == "__main__":
    run(__doc__, measure, "figures", "networks")

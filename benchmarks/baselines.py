"""Classical classifiers to hold each network against, fitted on the network's own training part.

    python benchmarks/baselines.py NAME [--split NAME] [--data DIR]

Each kind chooses its features and its one setting by three-fold cross-validation within the
training part, and is then scored on the test part. It needs the extra `benchmark`.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from baseline_features import FEATURES, Features, Origin
from measuring import print_header, print_row
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from hwgen.arrays import Floats, Ints
from hwgen.catalog import find_recipe
from hwgen.datasets import get_dataset
from hwgen.errors import HwgenError
from hwgen.metrics import UNJUDGED, classification_metrics
from hwgen.tools.cache import cached_folder, digest
from hwgen.training.validation import assign_folds

THRESHOLD = "One threshold"
FOLDS = 3
# The search sees at most so many rows. The chosen classifier then learns from all.
ROWS_SEARCHED = 8000


@dataclass(frozen=True)
class Baseline:
    """Its ``classes`` for every test sample, which has one of the ``labels`` and ``groups``."""

    choice: str
    validation: float
    classes: Ints
    metrics: dict[str, Any]
    labels: Ints
    groups: Ints


@dataclass(frozen=True)
class _Rows:
    """``subjects`` are all 0 where a model for each subject is not possible."""

    features: Features
    y: Ints
    groups: Ints
    subjects: Ints

    def take(self, rows: np.ndarray) -> "_Rows":
        features = {name: values[rows] for name, values in self.features.items()}
        return _Rows(features, self.y[rows], self.groups[rows], self.subjects[rows])


class Threshold(ClassifierMixin, BaseEstimator):
    """The one feature and threshold that get most training samples right."""

    def fit(self, x: Floats, y: Ints) -> "Threshold":
        candidates = []
        for feature, values in enumerate(x.T):
            levels, level_of = np.unique(values, return_inverse=True)
            right = y.sum() + np.cumsum(np.bincount(level_of, 1 - 2 * y))[:-1]
            for sign, counts in ((1, right), (-1, len(y) - right)):
                cut = levels[counts.argmax() :][:2].mean()
                candidates.append((counts.max(), feature, float(cut), sign))
        _, self.feature_, self.cut_, self.sign_ = max(candidates)
        return self

    def decision_function(self, x: Floats) -> Floats:
        return self.sign_ * (x[:, self.feature_] - self.cut_)

    def predict(self, x: Floats) -> Ints:
        return (self.decision_function(x) >= 0).astype(np.int64)


def _kinds(classes: int, rare_classes: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each kind's classifiers, by their setting."""
    weights = {"": None} | ({", balanced": "balanced"} if rare_classes else {})

    def scaled(classifier: Any) -> Any:
        return make_pipeline(StandardScaler(), classifier)

    if classes == 2:
        yield THRESHOLD, {"": Threshold()}
    yield (
        "Linear discriminant",
        {
            name: LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage)
            for name, shrinkage in (("", 1e-6), ("shrunk", "auto"))
        },
    )
    yield (
        "Logistic regression",
        {
            f"C = {c:g}{mark}": scaled(LogisticRegression(C=c, class_weight=weight, max_iter=2000))
            for c in (0.01, 1)
            for mark, weight in weights.items()
        },
    )
    yield "Nearest neighbours", {f"k = {k}": scaled(KNeighborsClassifier(k)) for k in (1, 5, 25)}
    yield (
        "SVM, radial kernel",
        {
            f"C = {c:g}{mark}": scaled(SVC(C=c, class_weight=weight))
            for c in (1, 10)
            for mark, weight in weights.items()
        },
    )
    yield "Random forest", {"100 trees": RandomForestClassifier(random_state=0)}


def _answer(model: Any, features: str, known: _Rows, asked: _Rows) -> tuple[Ints, Floats]:
    classes, margins = np.zeros(len(asked.y), np.int64), np.zeros(len(asked.y))
    for subject in np.unique(asked.subjects):
        own, rows = known.subjects == subject, asked.subjects == subject
        fitted = clone(model).fit(known.features[features][own], known.y[own])
        x = asked.features[features][rows]
        classes[rows] = fitted.predict(x)
        if known.y.max() == 1:
            by_margin = hasattr(fitted, "decision_function")
            margins[rows] = (
                fitted.decision_function(x) if by_margin else fitted.predict_proba(x)[:, 1]
            )
    return classes, margins


def _cross_validate(model: Any, features: str, known: _Rows, criterion: str) -> float:
    fold_of, called = assign_folds(known.groups, FOLDS, 0), np.empty_like(known.y)
    for fold in range(FOLDS):
        out = fold_of == fold
        called[out] = _answer(model, features, known.take(~out), known.take(out))[0]
    return classification_metrics(known.y, called, known.y.max() + 1)[criterion]


def _fit_all(known: _Rows, test: _Rows, criterion: str, folder: Path) -> None:
    scopes = {"": [replace(own, subjects=0 * own.subjects) for own in (known, test)]}
    if known.subjects.any():
        scopes[", one for each subject"] = [known, test]
    searched = np.random.default_rng(0).permutation(len(known.y))[:ROWS_SEARCHED]
    found = {}
    for scope, (fitted, asked) in scopes.items():
        for kind, models in _kinds(known.y.max() + 1, rare_classes=criterion == "score"):
            few = fitted.take(searched)
            figures = {
                (features, setting): _cross_validate(model, features, few, criterion)
                for features in known.features
                for setting, model in models.items()
            }
            features, setting = best = max(figures, key=figures.get)
            classes, margins = _answer(models[setting], features, fitted, asked)
            choice = f"{features}; {setting}" if setting else features
            found[kind + scope] = choice, figures[best], classes.tolist(), margins.tolist()
    (folder / "answers.json").write_text(json.dumps(found), encoding="utf-8")


def load_rows(name: str, split: str, seed: int, part: str, data: Path | None) -> tuple[_Rows, Any]:
    """The features of every row, and which rows can be judged."""
    dataset = get_dataset(name)
    origin = Origin(folder=dataset.locate(data, part), part=part, split=split, seed=seed)
    examples = dataset.load(origin.folder, part, split, seed)
    subjects, groups = 0 * examples.groups, examples.groups
    if (name, split) == ("ninapro-db1", "repetitions"):
        subjects, groups = np.divmod(groups, 100)
    return _Rows(FEATURES[name](examples, origin), examples.y, groups, subjects), examples.judged


def criterion_of(dataset: str) -> str:
    return "score" if dataset == "icbhi" else "accuracy"


def fit_baselines(dataset: str, split: str, seed: int, data: Path | None) -> dict[str, Baseline]:
    """By kind, the one with the best test figure first. Unjudged samples count as wrong."""
    print(f"Baselines on {dataset}, {split}", file=sys.stderr)
    (known, usable), (test, judged) = (
        load_rows(dataset, split, seed, part, data) for part in ("train", "test")
    )
    parts, criterion = (known.take(usable), test.take(judged)), criterion_of(dataset)
    arrays = [a for p in parts for a in (*p.features.values(), p.y, p.groups, p.subjects)]
    key = digest(Path(__file__), list(known.features), *arrays)
    folder = cached_folder("baselines", key, lambda own: _fit_all(*parts, criterion, own))
    count, found = len(get_dataset(dataset).classes), {}
    for kind, answer in json.loads((folder / "answers.json").read_bytes()).items():
        classes, margins = np.full(len(test.y), UNJUDGED), np.zeros(len(test.y))
        choice, validation, classes[judged], margins[judged] = answer
        metrics = classification_metrics(test.y, classes, count, margins if count == 2 else None)
        found[kind] = Baseline(choice, validation, classes, metrics, test.y, test.groups)
    return dict(sorted(found.items(), key=lambda item: -item[1].metrics[criterion]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", metavar="NAME", help="a recipe")
    parser.add_argument("--split", help="default: the recipe's")
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    arguments = parser.parse_args()
    try:
        recipe = find_recipe(arguments.name)
        recipe = replace(recipe, split=arguments.split or recipe.split)
        if recipe.dataset not in FEATURES:
            parser.error(f"there are no baselines for {recipe.dataset}")
        found = fit_baselines(recipe.dataset, recipe.split, recipe.seed, arguments.data)
    except HwgenError as error:
        sys.exit(str(error))
    criterion = criterion_of(recipe.dataset)
    print_header("Baseline", "Chosen", f"Cross-validated {criterion}, %", f"Test {criterion}, %")
    for kind, own in found.items():
        print_row(kind, own.choice, f"{own.validation:.2f}", f"{own.metrics[criterion]:.2f}")


if __name__ == "__main__":
    main()

"""What a model's outputs mean: its decisions, its agreement with float, and its metrics."""

from hwgen.tasks.agreement import Agreement
from hwgen.tasks.base import Evidence, Loss, Prediction, Task
from hwgen.tasks.choice import TASKS, choose_task
from hwgen.tasks.classification import Binary, Classification, Multilabel, Segmentation
from hwgen.tasks.regression import Regression

__all__ = [
    "TASKS",
    "Agreement",
    "Binary",
    "Classification",
    "Evidence",
    "Loss",
    "Multilabel",
    "Prediction",
    "Regression",
    "Segmentation",
    "Task",
    "choose_task",
]

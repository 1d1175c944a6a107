"""Fine-tuning a converted network through its spikes."""

from hwgen.training.spiking.tuning import fine_tune

__all__ = ["fine_tune"]

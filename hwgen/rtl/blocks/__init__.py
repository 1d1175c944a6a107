"""Activations, arg-max and the other pieces that engines share."""

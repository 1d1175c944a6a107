"""The cheapest schemes and widths within the tolerance: sensitivity and mixed precision."""

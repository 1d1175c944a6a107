"""What the float network is like: its steps, scale constraints, ranges, gradients and tolerance."""

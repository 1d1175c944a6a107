"""A constant matrix as a graph of adders."""

"""From a float Graph to an integer Network."""

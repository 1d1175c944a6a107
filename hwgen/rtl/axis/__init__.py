"""The stream ports around an engine."""

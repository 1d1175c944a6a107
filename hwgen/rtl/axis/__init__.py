"""The AXI4-Stream ports around an engine."""

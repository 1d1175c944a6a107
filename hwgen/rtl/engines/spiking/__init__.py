"""An event-driven array of PEs that only add."""

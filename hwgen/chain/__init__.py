"""The signal chain from a sensor to an alarm, as data."""

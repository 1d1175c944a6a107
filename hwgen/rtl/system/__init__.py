"""The modules around ``hwgen_top``: clock gates, the monitor, the serial link and the pins."""

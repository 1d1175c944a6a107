"""The system wrapper around ``hwgen_top``: clock gates, monitor, serial link and pins."""

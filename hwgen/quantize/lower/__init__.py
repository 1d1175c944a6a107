"""From one choice of schemes and widths to the integer Network."""

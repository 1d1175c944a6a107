"""EDF, EDF+, BDF and BDF+ recordings."""

"""The FPGAs that a board may carry."""

# Four-input LUTs, block RAMs and multipliers.
ECP5 = {
    "LFE5U-12F": (12_144, 32, 28),
    "LFE5U-25F": (24_288, 56, 28),
    "LFE5U-45F": (43_848, 108, 72),
    "LFE5U-85F": (83_640, 208, 156),
}
# Six-input LUTs, block RAMs and DSP slices.
ARTIX7 = {
    "XC7A15T": (10_400, 25, 45),
    "XC7A35T": (20_800, 50, 90),
    "XC7A50T": (32_600, 75, 120),
    "XC7A75T": (47_200, 105, 180),
    "XC7A100T": (63_400, 135, 240),
    "XC7A200T": (134_600, 365, 740),
}
TARGET_OF_DEVICE = {
    "iCE40UP5K": "ice40",
    **dict.fromkeys(ECP5, "ecp5"),
    **dict.fromkeys([*ARTIX7, "XC7A35TI"], "artix7"),
}

# Lattice's packages, and nextpnr's names for them. Vivado checks its own.
PACKAGES = {
    "ice40": {"SG48": "sg48", "UWG30": "uwg30"},
    "ecp5": {
        "BG256": "CABGA256",
        "MG285": "CSFBGA285",
        "BG381": "CABGA381",
        "BG554": "CABGA554",
        "BG756": "CABGA756",
    },
}
# The slowest first.
SPEEDS = {"ice40": ("",), "ecp5": ("6", "7", "8"), "artix7": ("1", "1L", "2", "2L", "3")}

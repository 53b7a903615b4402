"""The Yosys and nextpnr options of each FPGA family.

`-no-rw-check` leaves out the logic that defines a read from an address being written. It is safe
because neither the core nor the link uses the data of such a read.
"""

SYNTHESIS = {
    "ecp5": "-no-rw-check -nowidelut",
    "ice40": "-no-rw-check",
    "gowin": "-no-rw-check -nowidelut",
    "xc7": "-family xc7 -flatten",
}

PLACE_AND_ROUTE = {
    "ecp5": "",
    "ice40": "",
    "gowin": "",
}

# In MHz, for the min-sum rules and for SPA.
DEFAULT_CLOCK = {
    "ecp5": (80, 50),
    "ice40": (24, 16),
    "gowin": (45, 27),
    "xc7": (100, 80),
}

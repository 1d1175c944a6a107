"""The names of the generated Verilog modules, from the innermost to the outermost."""

TOP = "hwgen_top"
MONITOR_TOP = "hwgen_monitor"
BOARD_TOP = "hwgen_board"

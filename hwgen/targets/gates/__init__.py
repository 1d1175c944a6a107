"""What the families' cell models are built from: expressions, registers and a block RAM.

LUTs, carries and flip-flops are nearly all of a netlist. As plain statements they compile and run
far faster than as instances of Yosys's models.
"""

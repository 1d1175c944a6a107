"""The FPGA families, one folder each, and the boards."""

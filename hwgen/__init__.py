"""Turns a trained biosignal network into a verified, multiplier-free FPGA design."""

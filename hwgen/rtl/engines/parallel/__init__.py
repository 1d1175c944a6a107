"""Constant weights as shared adder graphs."""

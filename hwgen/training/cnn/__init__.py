"""Convolutional networks on signal windows."""

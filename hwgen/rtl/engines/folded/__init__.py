"""A PE array that walks the layers, with the weights in block RAM."""

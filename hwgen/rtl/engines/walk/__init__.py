"""What the folded and the spiking engine share: descriptor tables, loops and buffers."""

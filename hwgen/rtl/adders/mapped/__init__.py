"""Constant matrices on a target's own LUTs and carry chains.

``columns`` and ``patterns`` decide what the outputs share, and ``heap`` lays carry chains over the
bits that remain. ``planning`` keeps the best of several such graphs. ``pipeline`` places registers,
``cells`` picks the primitives, and ``module`` writes them out.
"""

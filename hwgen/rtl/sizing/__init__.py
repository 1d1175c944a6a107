"""Quick estimates of an engine's size and speed, made without generating it.

An estimate counts the bits of each kind of logic, and prices them by ``luts.json``.
``benchmarks/cost_model.py`` fits those prices, and measures their error.
"""

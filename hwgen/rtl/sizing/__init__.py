"""Quick estimates of an engine's size and speed, made without generating it.

An estimate counts the bits of each kind of logic, and prices them by ``luts.json``.
``benchmarks/cost_model.py`` fits those prices, and measures their error.
"""


def parallel_luts(network):  # type: ignore[no-untyped-def]
    from hwgen.rtl import EngineOptions
    from hwgen.rtl.engines import ENGINES

    return ENGINES["parallel"].size(network, EngineOptions()).luts

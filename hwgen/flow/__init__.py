"""The stages of a build in order, their cache, and the design folder."""

from hwgen.flow.opening import open_design

__all__ = ["open_design"]

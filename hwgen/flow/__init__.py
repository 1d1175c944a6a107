"""The stages of a build in order, their options and cache, and the design folder."""

from typing import TYPE_CHECKING

from hwgen import exported_on_use

__all__ = ["open_design"]

if TYPE_CHECKING:
    from hwgen.flow.opening import open_design
else:
    __getattr__ = exported_on_use(__name__, open_design="opening")

"""Single blocks as stand-alone Verilog, with their cost."""

from typing import TYPE_CHECKING

from hwgen import exported_on_use
from hwgen.commands.blocks.options import BlockOptions

__all__ = ["BlockOptions", "emit_block", "make_block"]

if TYPE_CHECKING:
    from hwgen.commands.blocks.emit import emit_block, make_block
else:
    __getattr__ = exported_on_use(__name__, emit_block="emit", make_block="emit")

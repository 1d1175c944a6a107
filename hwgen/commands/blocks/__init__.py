"""Single blocks as stand-alone Verilog, with their cost."""

from hwgen.commands.blocks.emit import emit_block, make_block
from hwgen.commands.blocks.options import BlockOptions

__all__ = ["BlockOptions", "emit_block", "make_block"]

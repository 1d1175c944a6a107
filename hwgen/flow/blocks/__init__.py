"""Single blocks as stand-alone Verilog, with their cost."""

from hwgen.flow.blocks.emit import emit_block, make_block
from hwgen.flow.blocks.options import BlockOptions

__all__ = ["BlockOptions", "emit_block", "make_block"]

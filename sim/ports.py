"""Several blocks side by side in one top level, so that the simulator is compiled once."""

import re

from hwgen.rtl import to_verilog

_PORT = re.compile(r"^  (input|output) ((?:signed )?\[\d+:0\] )?\\?(\w+) ?;", re.MULTILINE)


def side_by_side(blocks):
    """The Verilog of ``top``. Each block has ports and a clock of its own, after its name."""
    texts = {name: to_verilog(make(), name) for name, make in blocks.items()}
    ports, instances = [], []
    for name, text in texts.items():
        own = _PORT.findall(re.search(rf"^module {name}\(.*?^endmodule", text, re.M | re.S)[0])
        ports += [f"{way} {width}{name}_{port}" for way, width, port in own]
        # Escaped, since a port may be named like a keyword.
        wires = ", ".join(f".\\{port} ({name}_{port})" for _, _, port in own)
        instances.append(f"{name} {name}({wires});")
    return "\n".join([*texts.values(), f"module top({', '.join(ports)});", *instances, "endmodule"])


class Ports:
    """Those of one block."""

    def __init__(self, top, name):
        self._top, self._name = top, name

    def __getattr__(self, port):
        return getattr(self._top, f"{self._name}_{port}")

"""Memory contents in a form that Yosys reads quickly.

Yosys takes quadratic time over one ``initial`` block with a line for each word: many minutes for
a weight ROM. It reads the same words through ``$readmemh`` in under a second.
"""

import re

_MIN_WORDS = 64
_INITIALISED_MEMORY = re.compile(
    rb"(?P<declaration>reg \[\d+:0\] (?P<name>[\w$]+|\\\S+ ) \[\d+:\d+\];\s*)"
    rb"initial begin(?P<words>(?:\s+(?P=name)\[\d+\] = \d+'(?:h[0-9a-f]+|d\d+);)++)\s+end\b"
)
_WORD = re.compile(rb"\[(\d+)\] = (\d+)'([hd])(\w+);")


def move_contents_to_files(name: str, verilog: bytes) -> dict[str, bytes]:
    """The source ``name`` and its data files. Lines keep their numbers, for Yosys's messages.

    Only a block that sets the words 0, 1, 2 ... to plain numbers is moved.
    """
    files: dict[str, bytes] = {}

    def move(memory: re.Match[bytes]) -> bytes:
        words = _WORD.findall(memory["words"])
        if len(words) < _MIN_WORDS or any(int(word[0]) != at for at, word in enumerate(words)):
            return memory[0]
        file = f"{name}.{len(files)}.hex"
        files[file] = b"".join(
            b"%x\n" % (int(digits, 16 if base == b"h" else 10) % (1 << int(bits)))
            for _, bits, base, digits in words
        )
        read = b'initial $readmemh("%b", %b, 0, %d);' % (
            file.encode(),
            memory["name"],
            len(words) - 1,
        )
        lost_lines = memory[0].count(b"\n") - memory["declaration"].count(b"\n")
        return memory["declaration"] + read + b"\n" * lost_lines

    source = _INITIALISED_MEMORY.sub(move, verilog)
    return {name: source, **files}

"""Placed LUTs of `hwgen block matrix` against one plain sum a neuron, on the Artix-7."""

import tempfile
from pathlib import Path

import numpy as np

from hwgen.commands.blocks import BlockOptions, emit_block
from hwgen.rtl.digits import signed_digits
from hwgen.synth import synthesize


def matrices() -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    return {
        "Signed powers of two": rng.choice([-1, 1], (16, 16)) << rng.integers(0, 7, (16, 16)),
        "8-bit, normal with σ = 40": np.rint(rng.normal(0, 40, (16, 16))).clip(-127, 127),
    }


def plain_sums(matrix: np.ndarray) -> str:
    """Each output as one expression of shifted inputs, with no product and nothing shared."""
    rows, columns = matrix.shape
    lines = [f"module plain(input [{8 * rows - 1}:0] x, output [{32 * columns - 1}:0] y);"]
    for column, weights in enumerate(matrix.astype(int).T.tolist()):
        terms = "".join(
            f" {'+-'[sign < 0]} (x[{8 * row} +: 8] << {exponent})"
            for row, weight in enumerate(weights)
            for exponent, sign in signed_digits(weight)
        )
        bits = (255 * sum(map(abs, weights))).bit_length() + 1
        lines += [
            f"  wire signed [{bits - 1}:0] sum{column} = {bits}'d0{terms};",
            f"  assign y[{32 * column} +: 32] = sum{column};",
        ]
    return "\n".join([*lines, "endmodule\n"])


def main() -> None:
    print("| 16 × 16 weights | Plain sums, LUTs | hwgen, LUTs | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, matrix in matrices().items():
            np.save(folder / "W.npy", matrix)
            (folder / "plain.v").write_text(plain_sums(matrix))
            plain = synthesize(folder / "plain.v", "artix7", top="plain").resources["luts_placed"]
            block = emit_block(
                "matrix", folder / "m.v", BlockOptions(matrix=folder / "W.npy"), "artix7"
            )
            ours = block["resources"]["luts_placed"]
            print(f"| {name} | {plain:,} | {ours:,} | {ours / plain:.2f} |", flush=True)


if __name__ == "__main__":
    main()

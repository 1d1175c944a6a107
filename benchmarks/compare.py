"""hwgen's hardware beside alkaid's and beside conventional designs.

It writes docs/reference/comparison.md, and needs `pip install '.[peers]'` and the data in
HWGEN_DATA. Every result is cached, so a run that was stopped goes on where it was. Name some parts
to write only those.
"""

import argparse
import re
from pathlib import Path

from comparison import grid, tables

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "comparison.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(tables.PARTS))
    parser.add_argument(
        "--full", action="store_true", help="every matrix, target and option: many hours"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(tables.PARTS):
        parser.error(f"There is no part {min(unknown)}. Choose from {', '.join(tables.PARTS)}.")
    chosen = grid.FULL if arguments.full else grid.PUBLISHED
    for part in arguments.parts or tables.PARTS:
        for name, text in tables.PARTS[part](chosen, PAGE.parent).items():
            print(f"{text}\n", flush=True)
            replace_section(name, text)


def replace_section(name: str, text: str) -> None:
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    page = PAGE.read_text(encoding="utf-8")
    page, count = re.subn(f"{start}.*?{end}", lambda _: f"{start}\n{text}\n{end}", page, flags=re.S)
    if count != 1:
        raise SystemExit(f"{PAGE} must hold one {start} ... {end}.")
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()

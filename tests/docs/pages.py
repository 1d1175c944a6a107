"""The Markdown pages, parsed: their headings, links, code spans and examples.

Comments on the lines before a code block mark it, unseen by readers:

    <!-- not run: REASON -->           the block is checked, but not run
    <!-- not run `TEXT`: REASON -->    the same for its commands that hold TEXT
    <!-- file: NAME -->                the block is a file that examples read
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

ROOT = Path(__file__).parents[2]
INDEX = ROOT / "docs/README.md"
_NOT_RUN = re.compile(r"<!-- not run(?: `(.+?)`)?: \S.* -->")
_FILE = re.compile(r"<!-- file: (\S+) -->")


@dataclass(frozen=True)
class Example:
    place: str
    language: str
    text: str
    not_run: tuple[str, ...]  # "" stands for the whole block
    file: str | None

    def runs(self, part: str) -> bool:
        return not any(mark in part for mark in self.not_run)


class Page:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = str(path.relative_to(ROOT) if path.is_relative_to(ROOT) else path.name)
        self.tokens = _parse(path.read_text(encoding="utf-8"))

    def examples(self) -> Iterator[Example]:
        marks = ""
        for token in self.tokens:
            if token.type == "fence":
                file = _FILE.search(marks)
                place, not_run = f"{self.name}:{token.map[0] + 1}", tuple(_NOT_RUN.findall(marks))
                yield Example(place, token.info, token.content, not_run, file and file[1])
            marks = marks + token.content if token.type == "html_block" else ""

    def spans(self) -> list[str]:
        return [token.content for token in self._inline() if token.type == "code_inline"]

    def links(self) -> list[str]:
        """The relative ones, pictures included."""
        found = (token.attrGet("href") or token.attrGet("src") for token in self._inline())
        return [link for link in found if link and "://" not in link]

    def anchors(self) -> set[str]:
        """As GitHub makes them from the headings."""
        titles = (
            "".join(child.content for child in self.tokens[at + 1].children)
            for at, token in enumerate(self.tokens)
            if token.type == "heading_open"
        )
        return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}

    def _inline(self) -> Iterator[Token]:
        return (child for token in self.tokens for child in token.children or ())


@cache
def _parse(text: str) -> list[Token]:
    return MarkdownIt().enable("table").parse(text)


def indexed() -> list[Path]:
    """The pages that the index links to, in its order."""
    paths = ((INDEX.parent / link.partition("#")[0]).resolve() for link in Page(INDEX).links())
    return list(dict.fromkeys(paths))


def manual() -> list[Page]:
    """In the order of reading, so that an example may use what an earlier one built."""
    return [Page(path) for path in (ROOT / "README.md", INDEX, *indexed()) if path.exists()]

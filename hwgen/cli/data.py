"""``hwgen data``."""

import os
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from hwgen.cli import console
from hwgen.cli.bars import progress_bar
from hwgen.cli.console import DataOption, JsonFlag
from hwgen.errors import InputError
from hwgen.wording import listed

if TYPE_CHECKING:
    from hwgen.datasets.check import CopyCheck

app = typer.Typer(
    help="Download a public data set, or check a local copy.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def fetch(
    name: Annotated[str, typer.Argument(help="apnea-ecg, mitdb, chbmit or icbhi.")],
    data: DataOption = None,
    base_url: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="A mirror that has NAME/1.0.0/, or ICBHI's zip file. Default: the publisher, or "
            "for PhysioNet $HWGEN_PHYSIONET_URL.",
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Only the files that match, such as 'chb01/*'."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Download a public set and check its checksums. Run it again to resume."""
    from hwgen.datasets.fetch import fetch, find_download
    from hwgen.datasets.physionet import PHYSIONET_URL

    if base_url is None and find_download(name).url == PHYSIONET_URL:
        base_url = os.environ.get("HWGEN_PHYSIONET_URL") or None
    with progress_bar() as bar:
        result = fetch(
            name,
            data,
            base_url=base_url,
            only=only or (),
            on_file=lambda done, of, file, size: bar(f"{size / 1e6:,.1f} MB, {file}", done / of),
        )
    for note in result.notes:
        console.warn(note)
    if json:
        console.print_json({**asdict(result), "folder": str(result.folder)})
    else:
        console.say(
            f"{result.folder}: {result.downloaded:,} files downloaded, {result.already_there:,} "
            "already there. Their checksums match."
        )


@app.command()
def check(
    name: Annotated[
        str,
        typer.Argument(
            help="apnea-ecg, mitdb, chbmit, bellypatch, ninapro-db1, eeg-delhi or icbhi."
        ),
    ],
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Check a local copy's checksums, and say what the recipes find in it."""
    from hwgen.datasets.check import check

    with console.status() as progress:
        result = check(name, data, progress)
    if json:
        console.print_json(asdict(result))
    else:
        console.say(*_findings(result))
    if not result.ok:
        errors = [entry.error for entry in result.readers.values() if entry.error]
        cause = errors[0] if errors else "It holds none of the set's files."
        if result.damaged:
            cause = (
                f"Wrong checksum: {listed(result.damaged, 5)}. "
                f"`hwgen data fetch {name}` replaces damaged files."
            )
        raise InputError(f"{result.folder} failed the check. {cause}")


def _findings(result: "CopyCheck") -> Iterator[str]:
    if result.listed:
        yield (
            f"{result.folder}: of {result.listed:,} listed files, {result.intact:,} are "
            f"intact, {len(result.damaged):,} damaged and {len(result.missing):,} missing."
        )
    else:
        yield f"{result.folder}: no list of checksums, so the files were only read."
    if result.missing:
        yield f"This is a partial copy, without {listed(result.missing, 5)}."
    for reader, entry in result.readers.items():
        found = ", ".join(f"{count:,} {part}" for part, count in entry.found.items())
        nothing = "can't be read" if entry.error else "its files are not in this copy"
        yield f"{reader}: {found or nothing}."
        yield from (f"  {note}" for note in entry.notes)

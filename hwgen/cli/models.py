"""``hwgen models``."""

from hwgen.cli import console
from hwgen.cli.console import JsonFlag


def models(json: JsonFlag = False) -> None:
    """List the shipped models and recipes."""
    from rich import box
    from rich.table import Table

    from hwgen.catalog import list_models

    entries = list_models()
    if json:
        console.print_json({"models": entries})
        return
    table = Table(box=box.SIMPLE_HEAD)
    for heading in ("Name", "Weights"):
        table.add_column(heading, no_wrap=True)
    table.add_column("Task, layers and data")
    for entry in entries:
        weights = "shipped" if entry["shipped"] else "recipe only"
        details = f"{entry['description']}\n{entry['network']}; {entry['data']}"
        table.add_row(entry["name"], weights, details)
    console.out.print(table)

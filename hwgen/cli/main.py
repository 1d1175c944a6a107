"""The ``hwgen`` command."""

import errno
import io
import signal
import sys
import traceback
from typing import Annotated

import typer

from hwgen.cli import data
from hwgen.cli.block import block
from hwgen.cli.build import build
from hwgen.cli.console import fail
from hwgen.cli.evaluate import evaluate
from hwgen.cli.explore import explore
from hwgen.cli.models import models
from hwgen.cli.monitor import monitor
from hwgen.cli.predict import predict
from hwgen.cli.program import program
from hwgen.cli.train import train
from hwgen.cli.tune import tune
from hwgen.cli.verify import verify
from hwgen.errors import HwgenError
from hwgen.tools.limits import lacked_memory, out_of_memory
from hwgen.tools.system import check_system

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    build,
    verify,
    program,
    monitor,
    predict,
    evaluate,
    explore,
    train,
    tune,
    models,
    block,
):
    app.command()(command)
app.add_typer(data.app, name="data")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hwgen {version('hwgen')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Turns a trained biosignal network into a verified, multiplier-free FPGA design.

    A research tool, and no medical device.
    """


def main() -> None:
    try:
        check_system()
        _prepare_process()
        app(prog_name="hwgen")
    except Exception as error:
        if (message := _explain(error)) is None:
            raise
        # Its frames hold the arrays that filled the memory.
        traceback.clear_frames(error.__traceback__)
        fail(message)
        sys.exit(error.exit_status if isinstance(error, HwgenError) else 2)


def _prepare_process() -> None:
    # As exceptions, these signals stop the tools and remove half-written folders, like Ctrl-C.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def _explain(error: Exception) -> str | None:
    """None for a fault in hwgen, whose traceback is worth showing."""
    if lacked_memory(error):
        detail = f"\n  {error}" if str(error) else ""
        return out_of_memory("hwgen") + detail
    if isinstance(error, HwgenError):
        return str(error)
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        advice = " Free some space and run it again." if error.errno == errno.ENOSPC else ""
        return f"{error.strerror or error}{place}.{advice}"
    return None

"""A progress bar on standard error. In a log it is a line for every tenth."""

import contextlib
from collections.abc import Callable, Iterator

from hwgen.cli import console

# What is going on, and the share of it that is done, if that is known.
Bar = Callable[[str, float | None], None]


@contextlib.contextmanager
def progress_bar() -> Iterator[Bar]:
    if not console.err.is_terminal:
        yield _logged_bar()
        return
    from rich import progress

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console.err, transient=True) as bars:
        task = bars.add_task("Starting", total=None)
        yield lambda text, done: bars.update(
            task, description=console.printable(text), completed=done, total=done and 1
        )


def _logged_bar() -> Bar:
    shown = -1

    def show(text: str, done: float | None) -> None:
        nonlocal shown
        if done is not None:
            if int(10 * done) == shown:
                return
            shown = int(10 * done)
            text = f"[{'#' * shown:.<10}] {done:4.0%} {text}"
        console.say(text, stream=console.err)

    return show

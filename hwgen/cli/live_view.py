"""What ``hwgen monitor`` shows while it runs."""

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hwgen.cli.console import printable
from hwgen.commands.monitor.readings import Decision, Tally, gives_one_class, in_words
from hwgen.commands.program import chip_of
from hwgen.flow.design import Design

_LABEL_COLUMNS = 14
_WIDEST = 100
_CLASS_MARKS = "0123456789abcdefghijklmnopqrstuvwxyz"


class LiveView:
    """A panel on a terminal. In a log, a line for each message and each change of state."""

    def __init__(self, design: Design, console: Console) -> None:
        self.tally: Tally | None = None
        self._design, self._console = design, console
        self._message: str | None = "Starting"
        self._logged: str | None = None
        self._live = Live(self, console=console) if console.is_terminal else None

    def __enter__(self) -> "LiveView":
        if self._live:
            self._live.start()
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self._live:
            # After a failure, the last state must not stay on the screen as if it still held.
            self._live.transient = kind is not None or self.tally is None
            self._live.stop()

    def tell(self, message: str) -> None:
        """Until the next answer, the message stands in place of the state."""
        self._message, self._logged = message, None
        if not self._live:
            self._console.print(printable(message), soft_wrap=True)

    def show(self, tally: Tally) -> None:
        self.tally, self._message = tally, None
        if not self._live and (state := self._state(tally).plain) != self._logged:
            self._logged = state
            self._console.print(f"{_position(tally)}: {state}", soft_wrap=True)

    def __rich__(self) -> RenderableType:
        tally, message = self.tally, self._message and Text(printable(self._message), "yellow")
        if tally is None:
            return message or Text()
        width = min(self._console.width, _WIDEST)
        rows = Table.grid(padding=(0, 2), expand=True)
        rows.add_column(style="dim", width=_LABEL_COLUMNS - 6)
        rows.add_column(ratio=1)
        rows.add_row("Now", message or self._state(tally))
        if tally.share_done is not None:
            recent = tally.decisions[-max(width - _LABEL_COLUMNS, 1) :]
            if gives_one_class(self._design):
                rows.add_row("Recent", Text.assemble(*map(_mark, recent)))
            played = Text(f"{_position(tally)} of {printable(tally.source)}")
            rows.add_row("Played", Group(played, ProgressBar(1, tally.share_done)))
            rows.add_row("Checked", f"{len(tally.decisions):,} decisions equal the golden model's")
        else:
            rows.add_row("Checked", "no: the host doesn't see the sensors' samples")
        link = tally.link
        rows.add_row(
            "Link",
            f"{link['requests']:,} requests, {link['retries']:,} sent again, "
            f"{link['resets']:,} resets",
        )
        board = chip_of(self._design).board.title + ", simulated" * bool(tally.simulator)
        title = Text(printable(f"{self._design.report['model']['name']} on the {board}"))
        footer = Text("A research tool, and no medical device", "dim")
        border = "red" if tally.alarm else "none"
        return Panel(rows, title=title, subtitle=footer, width=width, border_style=border)

    def _state(self, tally: Tally) -> Text:
        if tally.latest is not None and not gives_one_class(self._design):
            state = Text(printable(in_words(self._design, tally.decisions[-1])), "bold")
        elif tally.latest is not None:
            name = printable(self._design.class_names[tally.latest])
            state = Text(name, "bold yellow" if tally.latest else "bold green")
        else:
            state = Text("no signal" if tally.no_signal else "no decision yet", "bold magenta")
        return Text.assemble(state, "  ", ("ALARM", "bold white on red")) if tally.alarm else state


def _mark(decision: Decision) -> tuple[str, str]:
    """A class's number, a dot for class 0, and a question mark for none."""
    ground = " on red" if decision.alarm else ""
    if decision.winner is None:
        return "?", f"magenta{ground}"
    if decision.winner == 0:
        return ".", f"green{ground}"
    return _CLASS_MARKS[decision.winner : decision.winner + 1] or "#", f"bold yellow{ground}"


def _position(tally: Tally) -> str:
    if tally.share_done is None:
        return "Now"
    if tally.seconds is None:
        return f"Input {len(tally.decisions):,}"
    minutes, seconds = divmod(max(int(tally.seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"

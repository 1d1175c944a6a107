"""A sweep's outcome in words, for the terminal and for its page."""

from collections import defaultdict

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from hwgen.report import text
from hwgen.report.schema import Quality, SweepRecord, SweepRow
from hwgen.wording import listed

COST_TITLES = {"luts": "LUTs", "energy_nj": "energy", "latency_cycles": "latency"}
_FLOORS: dict[Quality, str] = {"sensitivity": "sensitivity", "f1": "F1"}
_KNOWN_KEYS = SweepRow.__required_keys__
_MOST_ROWS = 12
_MOST_WARNINGS = 5


def options_of(row: SweepRow) -> str:
    parts = [row["engine"], row["weights"]]
    parts += [f"{row['act_bits']}-bit"] if row["act_bits"] else []
    parts += [text.counted(row["pes"], "PE")] if row["pes"] else []
    parts += [text.counted(row["steps"], "step")] if row["steps"] else []
    parts += [f"threshold {row['threshold']:g}"] if row["threshold"] not in (None, 1) else []
    others = (f"{k} {v}" for k, v in row.items() if k not in _KNOWN_KEYS and v is not None)
    return ", ".join([*parts, *filter(None, [row["encoder"]]), *others])


def energy(nanojoules: float | None) -> str:
    return text.quantity(nanojoules, "J", 1e-9)


def chosen_row(sweep: SweepRecord) -> SweepRow | None:
    """The pick, or else the closest miss."""
    number = sweep["pick"] or sweep["closest"]
    return sweep["points"][number - 1] if number else None


def by_merit(sweep: SweepRecord) -> list[SweepRow]:
    """The front first, and within each part the most accurate."""

    def order(row: SweepRow) -> tuple[object, ...]:
        unusable = row["status"] in ("failed", "too large")
        return unusable, not row["pareto"], -(row["accuracy"] or 0), row["energy_nj"] or 0

    return sorted(sweep["points"], key=order)


def limited_figures(sweep: SweepRecord) -> dict[Quality, str]:
    """The figures beside the accuracy that have a limit, and their titles."""
    limits = sweep["limits"] or {}
    return {key: title for key, title in _FLOORS.items() if limits.get(f"min_{key}") is not None}


def baseline(sweep: SweepRecord) -> str:
    return "constant mean" if sweep["validation"]["task"] == "regression" else "majority class"


def comparable(sweep: SweepRecord) -> list[SweepRow]:
    """The usable points whose costs share a basis: all estimated, or else tied to builds."""
    rows = [row for row in sweep["points"] if row["status"] in ("built", "estimated")]
    return [row for row in rows if row["status"] == "built" or row["corrected"]] or rows


def uncorrected_engines(sweep: SweepRecord) -> list[str]:
    """Those whose estimates can't be set beside the measured points."""
    shown = {row["point"] for row in comparable(sweep)}
    rows = (row for row in sweep["points"] if row["status"] == "estimated")
    return list(dict.fromkeys(row["engine"] for row in rows if row["point"] not in shown))


def describe(sweep: SweepRecord) -> str:
    rows = sweep["points"]
    built, front = sum(r["status"] == "built" for r in rows), sum(r["pareto"] for r in rows)
    return (
        f"{text.counted(len(rows), 'point')} for the {sweep['target']['device']} at "
        f"{sweep['clock_mhz']:g} MHz: {front:,} on the Pareto front, {built:,} built."
    )


def describe_estimates(sweep: SweepRecord) -> str:
    found = "~ marks the fast model's estimates"
    if not any(row["status"] == "built" for row in sweep["points"]):
        return f"{found}."
    if any(row["corrected"] for row in sweep["points"]):
        found += ", corrected by the built points of their engine"
    found += ". The rest is from synthesis and simulation."
    if engines := uncorrected_engines(sweep):
        found += f" The {' and '.join(engines)} estimates are uncorrected: none was built."
    return found


def describe_limits(sweep: SweepRecord) -> str:
    limits = sweep["limits"] or {}
    floors = ((limits.get(f"min_{key}"), title) for key, title in _qualities(sweep).items())
    parts = [f"at least {floor:g}% {title}" for floor, title in floors if floor is not None]
    if limits["max_luts"] is not None:
        parts.append(f"at most {text.count(limits['max_luts'])} LUTs")
    if limits["max_energy"] is not None:
        parts.append(f"at most {energy(limits['max_energy'])}")
    return " and ".join(parts)


def describe_pick(sweep: SweepRecord) -> str:
    by_energy = (sweep["limits"] or {})["min_accuracy"] is not None or limited_figures(sweep)
    merit = "the least energy" if by_energy else f"the most {sweep['validation']['metric']}"
    return f"Point {sweep['pick']} has {merit} of the built points with {describe_limits(sweep)}."


def sweep_failure(sweep: SweepRecord) -> str | None:
    rows = sweep["points"]
    if sweep["limits"] and not sweep["pick"]:
        missed = f"No built point has {describe_limits(sweep)}."
        if (row := chosen_row(sweep)) is None:
            return f"{missed} None could be built."
        return f"{missed} Point {row['point']} came closest: {_figures(sweep, row)}."
    if all(row["status"] in ("failed", "too large") for row in rows):
        return f"Every point failed, or is too large for the {sweep['target']['device']}."
    tried = any(row["status"] == "failed" and row["figures"] for row in rows)
    if tried and all(row["status"] != "built" for row in rows):
        return "No front-runner could be built."
    return None


def sweep_warnings(sweep: SweepRecord) -> list[str]:
    failed = defaultdict(list)
    for own in sweep["points"]:
        if own["error"]:
            failed[own["error"]].append(own["point"])
    found = [f"{_points(numbers)} failed. {error}" for error, numbers in failed.items()]
    if len(found) > _MOST_WARNINGS:
        found[_MOST_WARNINGS:] = ["More points failed. The table has the cause of each."]
    if rivals := sweep["unbuilt_rivals"]:
        found.append(f"{_points(rivals)} might do better if built. Raise --builds to find out.")
    row, validation = chosen_row(sweep), sweep["validation"]
    if row and (row["accuracy"] or 0) <= validation["majority"]:
        found.append(f"Point {row['point']} does no better than the {baseline(sweep)}.")
    if row and row["warnings"]:
        found.append(f"Point {row['point']}: {row['warnings']}")
    return found


def print_sweep(sweep: SweepRecord, console: Console) -> None:
    def say(line: str, style: str = "") -> None:
        console.print(Text(text.printable(line), style), soft_wrap=True)

    validation = sweep["validation"]
    say(f"{text.label(sweep['model'], 60)}: {describe(sweep)}", "bold")
    say(f"Chosen on {validation['basis']}")
    say(
        f"Float network {text.percent(validation['float'], 2)}, "
        f"{baseline(sweep)} {text.percent(validation['majority'], 2)}."
    )
    console.print(_table(sweep))
    say(describe_estimates(sweep))
    if (errors := sweep["median_error_pct"])["luts"] is not None:
        each = ", ".join(f"{COST_TITLES[name]} {error:.0f}%" for name, error in errors.items())
        say(f"The fast model's median error on the built points: {each}.")
    for note in sweep["notes"]:
        say(f"Note: {note}")
    if row := chosen_row(sweep):
        say(describe_pick(sweep) if sweep["pick"] else f"Closest: point {row['point']}.", "bold")
        say(row["command"])
    say(f"Table: {sweep['folder']}/sweep.csv")
    say(f"Page: {sweep['folder']}/sweep.html")


def _table(sweep: SweepRecord) -> Table:
    """The built points, and as many others of the front as there is room for."""
    rows = [row for row in by_merit(sweep) if row["pareto"] or row["status"] == "built"]
    spare = max(_MOST_ROWS - sum(row["status"] == "built" for row in rows), 0)
    hidden = [row for row in rows if row["status"] != "built"][spare:]
    qualities = _qualities(sweep)
    titles = (*map(str.capitalize, qualities.values()), "LUTs", "Energy", "Latency")
    figures = (Column(title, justify="right", no_wrap=True) for title in titles)
    table = Table(Column("#", justify="right"), "Options", *figures, box=None, pad_edge=False)
    for row in rows:
        if row not in hidden:
            latency = text.duration(row["latency_cycles"], sweep["clock_mhz"])
            costs = (text.count(row["luts"]), energy(row["energy_nj"]), latency)
            mark = "" if row["figures"] == "measured" else "~"
            shares = (text.percent(row[key], 2) for key in qualities)
            cells = (str(row["point"]), options_of(row), *shares)
            table.add_row(*map(Text, (*cells, *(mark + cost for cost in costs))))
    if hidden:
        table.add_row("", Text(f"and {len(hidden):,} more on the front"))
    return table


def _qualities(sweep: SweepRecord) -> dict[Quality, str]:
    return {"accuracy": sweep["validation"]["metric"], **limited_figures(sweep)}


def _figures(sweep: SweepRecord, row: SweepRow) -> str:
    shares = (f"{text.percent(row[key], 2)} {title}, " for key, title in _qualities(sweep).items())
    return f"{''.join(shares)}{text.count(row['luts'])} LUTs and {energy(row['energy_nj'])}"


def _points(numbers: list[int]) -> str:
    return f"Point{'s' * (len(numbers) > 1)} {listed(numbers)}"

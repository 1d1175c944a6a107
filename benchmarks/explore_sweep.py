"""Time and memory of a sweep of 50 points on infant-cnn, two at a time. Needs $HWGEN_DATA."""

import json
import sys

from measuring import print_header, print_row, run_hwgen, warm_tools_only

from hwgen.report.sweep_summary import COST_TITLES, sweep_warnings


def main() -> None:
    errors = (f"Median error, {title}" for title in COST_TITLES.values())
    with warm_tools_only() as scratch:
        arguments = ("explore", "infant-cnn", "--points", 50, "--jobs", 2, "--out", scratch / "s")
        print_header("Run", "Points", "Built", "Failed", "Seconds", "GB", *errors)
        for name in ("first", "resumed"):
            run = run_hwgen(*arguments, "--json")
            sweep = json.loads(run.output)
            states = [row["status"] for row in sweep["points"]]
            print_row(
                *(name, len(states), states.count("built"), states.count("failed")),
                *(f"{run.seconds:.0f}", f"{run.gigabytes:.2f}"),
                *(f"{sweep['median_error_pct'][cost]:.1f}%" for cost in COST_TITLES),
            )
    for line in (f"Chosen on {sweep['validation']['basis']}", *sweep_warnings(sweep)):
        print(line, file=sys.stderr)


if __name__ == "__main__":
    main()

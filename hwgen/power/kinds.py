"""Which part of the device each cell and net belongs to."""

from hwgen.targets.netlist import Cell, Netlist


def net_costs(netlist: Netlist) -> dict[int, tuple[str, ...]]:
    """For each net that something reads, the kinds of energy that one toggle of it takes."""
    loads = netlist.loads()
    costs: dict[int, tuple[str, ...]] = {}
    for net, driver in netlist.drivers():
        if net not in loads:
            continue
        if driver is None:
            costs[net] = ("net",)
            continue
        known = netlist.type_of(driver)
        kinds: tuple[str, ...] = (known.kind,)
        if net in map(driver.pin, known.lut_outputs):
            kinds += ("lut",)
        costs[net] = (*kinds, "net") if _routed(netlist, known.kind, loads[net]) else kinds
    return costs


def clock_loads(netlist: Netlist) -> int:
    return len({id(cell) for cell, _ in netlist.loads().get(int(netlist.clock), []) if cell})


def _routed(netlist: Netlist, driver: str, loads: list[tuple[Cell | None, str]]) -> bool:
    """Whether a net takes general routing. One flip-flop can sit right behind its logic."""
    others = [
        (cell, pin)
        for cell, pin in loads
        if cell is None or pin not in netlist.type_of(cell).dedicated.get(driver, ())
    ]
    if len(others) == 1 and driver in ("lut", "wide_mux", "carry"):
        cell, pin = others[0]
        return cell is None or pin != netlist.type_of(cell).data
    return bool(others)

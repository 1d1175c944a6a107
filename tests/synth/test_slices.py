import pytest

from hwgen.synth import synthesize
from hwgen.targets.artix7.cells import CELLS
from hwgen.targets.artix7.slices import count_pin_conflicts
from hwgen.targets.netlist import Cell, Netlist
from tests.synth.designs import write

CLOCK, ENABLE, OTHER = 2, 3, 4
# The nets of one carry cell's four places, and of the LUTs before them.
S, LOWER, SUM, CARRY = ([first + place for place in range(4)] for first in (10, 20, 30, 40))
_OUTPUTS = ("O", "O5", "O6", "CO", "Q")


def cell(kind, **pins):
    nets = {pin: n if isinstance(n, list) else [n] for pin, n in pins.items()}
    outputs = {pin: nets.pop(pin) for pin in _OUTPUTS if pin in nets}
    return Cell(kind, {}, nets, outputs)


def chain(**pins):
    return cell("CARRY4", **{"S": S, "DI": ["0"] * 4, "CI": "0", "O": SUM, "CO": CARRY} | pins)


def dual(place):
    return cell("LUT6_2", O6=S[place], O5=LOWER[place])


def logic(*nets):
    return cell(f"LUT{len(nets)}", **{f"I{pin}": net for pin, net in enumerate(nets)})


def stored(net, kind="FDRE", **pins):
    reset = {"FDRE": "R", "FDSE": "S", "FDCE": "CLR"}[kind[:4]]
    return cell(kind, **{"D": net, "C": CLOCK, "CE": ENABLE, reset: "0"} | pins)


def conflicts(*cells, outputs=()):
    return count_pin_conflicts(Netlist("top", {}, {"y": list(outputs)}, list(cells), {}, CELLS))


# Its first LUT saves a carry, which enters the next place.
TERNARY = (dual(0), chain(DI=["0", LOWER[0], "0", "0"]))
ABOVE = cell("CARRY4", CI=CARRY[3], S=["0"] * 4)
CASES = {
    "two inputs": (0, chain(), logic(*SUM)),
    "O5 feeds its own place": (0, dual(0), chain(DI=[LOWER[0], "0", "0", "0"]), logic(SUM[0])),
    "O5 feeds its own place and logic": (
        *(1, dual(0), chain(DI=[LOWER[0], "0", "0", "0"])),
        logic(SUM[0], LOWER[0]),
    ),
    "O5 is unread": (0, dual(0), chain(), logic(SUM[0])),
    "O5 is open": (0, cell("LUT6_2", O6=S[0]), chain(), logic(SUM[0])),
    "O5 is registered": (0, dual(0), chain(), stored(LOWER[0]), logic(SUM[0])),
    "O6 has a pin of its own": (0, dual(0), chain(), logic(S[0], SUM[0])),
    "two outputs without a chain": (0, dual(0), logic(S[0], LOWER[0])),
    "three inputs": (1, *TERNARY, logic(SUM[0])),
    "three inputs, sum unread": (0, *TERNARY, logic(SUM[1])),
    "three inputs, sum registered": (0, *TERNARY, stored(SUM[0])),
    "sum registered and read": (1, *TERNARY, stored(SUM[0]), logic(SUM[0])),
    "sum registered twice": (1, *TERNARY, stored(SUM[0]), stored(SUM[0])),
    "sum enables a register": (1, *TERNARY, stored(OTHER, CE=SUM[0])),
    "sum enters a shift register": (1, *TERNARY, cell("SRL16E", D=SUM[0])),
    "sum and carry": (1, chain(), logic(SUM[1], CARRY[1])),
    "sum and another place's carry": (0, chain(), logic(SUM[1], CARRY[2])),
    "carry alone": (0, chain(O=[]), logic(*CARRY)),
    "carry registered": (0, chain(), logic(SUM[1]), stored(CARRY[1])),
    "sum and carry registered": (0, chain(), stored(SUM[1]), stored(CARRY[1])),
    "O5 and carry": (1, *TERNARY, logic(CARRY[0])),
    "all three": (2, *TERNARY, logic(SUM[0], CARRY[0])),
    "all three registered": (
        *(1, dual(0), chain()),
        *map(stored, (LOWER[0], SUM[0], CARRY[0])),
    ),
    "cascade": (0, chain(), ABOVE, logic(SUM[3])),
    "cascade also read": (1, chain(), ABOVE, logic(SUM[3], CARRY[3])),
    "two cascades": (1, chain(), ABOVE, ABOVE, logic(SUM[3])),
    "carry starts another chain": (1, chain(), cell("CARRY4", CYINIT=CARRY[3]), logic(SUM[3])),
    "inner carry has no cascade": (1, chain(), cell("CARRY4", CI=CARRY[1]), logic(SUM[1])),
    "one LUT feeds two places": (1, dual(0), chain(S=[S[0]] * 4), logic(LOWER[0], *SUM)),
    "every place": (4, *map(dual, range(4)), chain(), logic(*LOWER), logic(*SUM)),
}


@pytest.mark.parametrize("name", CASES)
def test_counts_the_signals_that_find_no_pin(name):
    expected, *cells = CASES[name]
    assert conflicts(*cells) == expected


def test_an_output_port_is_a_reader():
    assert conflicts(*TERNARY, outputs=[SUM[0]]) == 1
    assert conflicts(*TERNARY, stored(SUM[0]), outputs=[SUM[0]]) == 1


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ({}, 0),
        ({"kind": "FDSE"}, 0),
        ({"CE": OTHER}, 1),
        ({"C": OTHER}, 1),
        ({"R": OTHER}, 1),
        ({"kind": "FDCE"}, 1),
        ({"kind": "FDRE_1"}, 1),
    ],
)
def test_the_flip_flops_of_a_slice_share_their_controls(last, expected):
    adder = (*map(dual, range(4)), chain(), logic(*LOWER))
    assert conflicts(*adder, *map(stored, SUM[:3]), stored(SUM[3], **last)) == expected


def test_synthesis_adds_the_conflicts_to_the_luts(tmp_path):
    design = """
    module hwgen_top(input clk, carry, input [3:0] a, b, c, output [2:0] y, output reg top,
                     output spill);
      wire [4:0] saved;
      wire [3:0] differ, sum;
      assign saved[0] = 0, spill = saved[4], y = sum[2:0];
      LUT6_2 #(.INIT(64'h69699696e8e8e8e8)) place[3:0](.O5(saved[4:1]), .O6(differ), .I0(a),
        .I1(b), .I2(c), .I3(1'b0), .I4(saved[3:0]), .I5(1'b1));
      CARRY4 chain(.CI(1'b0), .CYINIT(carry), .S(differ), .DI(saved[3:0]), .O(sum));
      always @(posedge clk) top <= sum[3];
    endmodule
    """
    used = synthesize(write(tmp_path, design), "artix7").resources
    assert (used["luts"], used["luts_placed"]) == (4, 7)

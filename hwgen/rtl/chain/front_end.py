"""What the three front ends have in common."""

from amaranth import signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.chain.monitor import ECG, SPO2
from hwgen.rtl.chain.intervals import LENGTH_BITS

# A sample, with what the stages before have made of it.
TICK = data.StructLayout(
    {
        "ecg": signed(ECG.bits),
        "spo2": SPO2.bits,
        "beat": 1,
        "spoilt": 1,
        "length": LENGTH_BITS,
        "accepted": 1,
        "period_end": 1,
        "lost": 1,
    }
)


def reading_layout(readings: int) -> data.StructLayout:
    return data.StructLayout({"index": range(readings), "last": 1})


class FrontEndStage(wiring.Component):
    """Takes a sample once all that it causes has left.

    ``due`` announces a decision, and says whether it is judged. If so, its packets follow on ``o``,
    as indices into the table of codes. ``lacking`` is the front end's own reason for no signal, and
    is settled when the sample is taken.
    """

    def __init__(self, readings: int) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(TICK)),
                "due": Out(stream.Signature(1)),
                "o": Out(stream.Signature(reading_layout(readings))),
                "lacking": Out(1),
            }
        )

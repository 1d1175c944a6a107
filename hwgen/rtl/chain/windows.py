"""The interface of a window's gateware."""

from collections.abc import Callable

from amaranth import signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.chain.steps import ECG, SPO2, Window
from hwgen.rtl.chain.intervals import LENGTH_BITS
from hwgen.rules import Rules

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


class WindowStage(wiring.Component):
    """Holds ``i.ready`` low until every decision and reading that the sample causes is sent.

    ``due`` announces a decision, and says whether it is judged. If so, its packets follow on ``o``,
    as indices into the table of codes. ``lacking`` is the window's own reason for no signal, and
    is settled when the sample is taken.
    """

    def __init__(self, window: Window) -> None:
        reading = data.StructLayout({"index": range(len(window.readings)), "last": 1})
        super().__init__(
            {
                "i": In(stream.Signature(TICK)),
                "due": Out(stream.Signature(1)),
                "o": Out(stream.Signature(reading)),
                "lacking": Out(1),
            }
        )


# A rule takes the window and its MonitorSpec.
WINDOW_STAGES = Rules[Callable[..., WindowStage]]("the chain's gateware", over=Window)

"""Amaranth's own simulator, which starts far quicker than a compiled one."""

import numpy as np
from amaranth.sim import Simulator

from hwgen import golden


def run_packets(top, inputs, *, stall=0.0, seed=0):
    """Output codes, decisions and the greatest latency of the first packet."""
    source, sink = top.hardware.input, top.hardware.output
    each = top.hardware.beats_a_decision
    rng = np.random.default_rng(seed)
    outputs, classes, cycles = [], [], []

    async def send(ctx):
        for codes in inputs.tolist():
            for start in range(0, source.size, source.lanes):
                while rng.random() < stall:
                    await ctx.tick()
                lanes = [code % (1 << source.lane_bits) for code in codes[start:][: source.lanes]]
                ctx.set(
                    top.s_axis_tdata, sum(c << k * source.lane_bits for k, c in enumerate(lanes))
                )
                ctx.set(top.s_axis_tlast, start + source.lanes >= source.size)
                ctx.set(top.s_axis_tvalid, 1)
                await ctx.tick().until(top.s_axis_tready)
                ctx.set(top.s_axis_tvalid, 0)

    async def receive(ctx):
        ports = (top.m_axis_tvalid, top.m_axis_tdata, top.m_axis_tlast, top.m_axis_tuser)
        codes, words = [], []
        for cycle in range(10 * len(inputs) * (top.hardware.max_latency + 10)):
            ready = rng.random() >= stall
            ctx.set(top.m_axis_tready, ready)
            _, _, valid, word, last, winner = await ctx.tick().sample(*ports)
            if not (valid and ready):
                continue
            data = word.to_bytes(sink.data_bits // 8, "little")
            step = sink.lane_bits // 8
            for start in range(0, len(data), step):
                codes.append(
                    int.from_bytes(data[start:][:step], "little", signed=sink.format.signed)
                )
            words.append(winner)
            if last:
                assert len(codes) == sink.beats * sink.lanes and not any(codes[sink.size :])
                outputs.append(codes[: sink.size])
                classes.append(words[each - 1 :: each])
                cycles.append(cycle)
                codes, words = [], []
                if len(outputs) == len(inputs):
                    return
        raise AssertionError("The design hangs")

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(send, background=True)
    simulator.add_testbench(receive)
    simulator.run()
    return np.array(outputs), np.array(classes), cycles


def assert_matches_golden(network, top, inputs, **options):
    outputs, classes, cycles = run_packets(top, inputs, **options)
    expected = golden.run(network, inputs)
    np.testing.assert_array_equal(outputs, expected)
    np.testing.assert_array_equal(classes, golden.user_words(network, expected))
    return cycles

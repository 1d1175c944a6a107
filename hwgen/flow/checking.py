"""The stages that check the Verilog: verification, synthesis, routing and power."""

from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from hwgen import golden, synth
from hwgen.errors import CheckError
from hwgen.flow.folder import cached_json
from hwgen.flow.generating import Rtl
from hwgen.flow.options import BuildOptions
from hwgen.flow.stimulus import Stimulus
from hwgen.flow.system import SystemWrapper
from hwgen.flow.system_verification import (
    SystemDesign,
    SystemVerification,
    verify_netlist,
    verify_system,
)
from hwgen.network import TOP, Network
from hwgen.power import PowerEstimate, estimate
from hwgen.power.activity import choose_inputs
from hwgen.power.sleep import Wakefulness, sleep_figures
from hwgen.tools.cache import cached_folder, code_digest, digest, fingerprint
from hwgen.tools.process import tool_threads
from hwgen.tools.progress import Progress
from hwgen.verify import Mismatch, find_simulator, first_update, verify
from hwgen.verify.cost import inference_cycles
from hwgen.verify.verification import Verification

# A bound on the cycles for which one sample wakes a monitor. An ECG sample takes the most.
_SAMPLE_CYCLES = 32
# Those of an inference beyond its latency, where none was simulated behind the gate.
_TAIL_CYCLES = 10
_MOST_GATE_CYCLES = 50_000_000


@dataclass
class Findings:
    """What the stages measured. A stage that didn't run leaves None.

    ``synthesis`` and ``routed`` are those of the outermost module.
    """

    verification: Verification | None = None
    synthesis: synth.Synthesis | None = None
    routed: synth.Routed | None = None
    power: PowerEstimate | None = None
    failures: list[str] = field(default_factory=list)
    too_much_logic: bool = False
    network_synthesis: synth.Synthesis | None = None
    system_verification: SystemVerification = field(default_factory=SystemVerification)

    @property
    def only_lacks_room(self) -> bool:
        """Nothing else earns a try of a smaller design: a mismatch must never be stepped over."""
        return self.too_much_logic and len(self.failures) == 1

    @property
    def bitstream(self) -> Path | None:
        """A design that failed any check gets none."""
        return self.routed.bitstream if self.routed and not self.failures else None


@dataclass(frozen=True, kw_only=True)
class Checker:
    network: Network
    rtl: Rtl
    stimulus: Stimulus
    options: BuildOptions
    seconds_per_inference: float | None
    waveforms: Path
    progress: Progress
    wrapper: SystemWrapper | None = None

    def run(self) -> Findings:
        """Simulation and synthesis need nothing from each other, so they run side by side."""
        findings = Findings()
        with tool_threads(2) as pool:
            jobs: list[Future[None]] = []
            if self.options.reaches("verify"):
                jobs.append(pool.submit(self._verify, findings))
            if self.options.reaches("synth") and self._synthesize(findings):
                if self.options.reaches("route"):
                    jobs.append(pool.submit(self._route, findings))
                self._estimate_power(findings)
            for job in jobs:
                job.result()
        if self.wrapper and findings.power and findings.verification and not findings.failures:
            self._add_sleep(findings, self.wrapper)
            self._verify_netlist(findings, self.wrapper)
        findings.failures.sort()
        return findings

    def _verify(self, findings: Findings) -> None:
        rtl, vectors = self.rtl, (self.stimulus.inputs, self.stimulus.expected)

        def compute() -> Verification:
            return verify(
                rtl.folder,
                self.network,
                rtl.hardware,
                *vectors,
                waveform_dir=self.waveforms,
                real_vectors=self.stimulus.real,
                progress=self.progress,
            )

        bench = (code_digest(__name__), repr(find_simulator()), self.stimulus.real)
        key = digest(*bench, rtl.folder, fingerprint(self.network), rtl.hardware, *vectors)
        try:
            findings.verification = cached_json("verify", key, compute)
        except CheckError as error:
            findings.verification = error.report if isinstance(error, Mismatch) else None
            findings.failures.append(str(error))
        else:
            if self.wrapper:
                self._verify_system(findings, self.wrapper, key)

    def _verify_system(self, findings: Findings, wrapper: SystemWrapper, inner_key: str) -> None:
        check = partial(
            verify_system, self._system_design(wrapper), self.stimulus.inputs, self.progress
        )
        try:
            key = digest(inner_key, wrapper.folder, wrapper.chip)
            findings.system_verification = cached_json("verify-system", key, check)
        except CheckError as error:
            findings.failures.append(str(error))

    def _verify_netlist(self, findings: Findings, wrapper: SystemWrapper) -> None:
        """Vivado makes its own netlist, and an interpreter would take too long."""
        netlist, inputs = findings.synthesis, self.stimulus.inputs
        if not (netlist and findings.bitstream and find_simulator().compiled):
            return
        design = self._system_design(wrapper)
        code = code_digest(__name__)
        key = digest(netlist.key, fingerprint(self.network), wrapper.chip, inputs, code)
        try:
            cached_folder(
                "verify-netlist",
                key,
                lambda _: verify_netlist(design, netlist, inputs, self.progress),
            )
            findings.system_verification["board"]["checks"].append("netlist")
        except CheckError as error:
            findings.failures.append(str(error))

    def _system_design(self, wrapper: SystemWrapper) -> SystemDesign:
        return SystemDesign(
            rtl=wrapper.folder,
            network=self.network,
            hardware=self.rtl.hardware,
            chip=wrapper.chip,
            spec=wrapper.spec,
        )

    def _map(self, rtl: Path, top: str) -> synth.Synthesis:
        allow_dsp = self.rtl.hardware.multipliers == "dsp"
        device = self.options.device
        return synth.synthesize(rtl, device, top=top, allow_dsp=allow_dsp, progress=self.progress)

    def _synthesize(self, findings: Findings) -> bool:
        hardware, wrapper = self.rtl.hardware, self.wrapper
        synthesis = (
            self._map(wrapper.folder, wrapper.top) if wrapper else self._map(self.rtl.folder, TOP)
        )
        findings.synthesis = synthesis
        try:
            synth.check_fit(synthesis, hardware)
            synth.check_multiplier_free(synthesis, hardware)
            synth.check_logic_delay(
                synthesis, hardware, self.options.clock_mhz, self.options.board_file
            )
        except CheckError as error:
            findings.failures.append(str(error))
            capacity, used = self.options.device.capacity, synthesis.resources
            over = {name for name in capacity if used[name] > capacity[name]}
            # Of all that a later candidate gives up, only the update port frees block RAM.
            frees_ram = hardware.update_bytes is not None and self.options.reload is None
            findings.too_much_logic = bool(over) and ("brams" not in over or frees_ram)
            return False
        return True

    def _route(self, findings: Findings) -> None:
        assert findings.synthesis is not None
        clock, hardware = self.options.clock_mhz, self.rtl.hardware
        try:
            findings.routed = synth.route(
                findings.synthesis,
                clock,
                self.progress,
                hardware=hardware,
                gated=self.wrapper is not None,
                chip=self.wrapper.chip if self.wrapper else None,
            )
            synth.check_timing(findings.routed, hardware, clock, self.options.board_file)
        except CheckError as error:
            findings.failures.append(str(error))
            findings.too_much_logic = findings.routed is None

    def _estimate_power(self, findings: Findings) -> None:
        assert findings.synthesis is not None
        if self.wrapper:
            findings.network_synthesis = self._map(self.rtl.folder, TOP)
        # Only so many can be simulated as gates, and the golden model need not run the others.
        most = _MOST_GATE_CYCLES // inference_cycles(self.rtl.hardware)
        typical = self.stimulus.typical[choose_inputs(len(self.stimulus.typical), most)]
        try:
            findings.power = estimate(
                findings.network_synthesis or findings.synthesis,
                self.rtl.hardware,
                typical,
                golden.run(self.network, typical),
                clock_mhz=self.options.clock_mhz,
                real_inputs=self.stimulus.real > 0,
                seconds_per_inference=self.seconds_per_inference,
                progress=self.progress,
                update=first_update(self.network, self.rtl.hardware),
            )
        except CheckError as error:
            findings.failures.append(str(error))

    def _add_sleep(self, findings: Findings, wrapper: SystemWrapper) -> None:
        assert findings.synthesis and findings.power
        report = sleep_figures(
            findings.synthesis,
            findings.power.report,
            self._wakefulness(findings, wrapper),
            self.seconds_per_inference,
        )
        findings.power = replace(findings.power, report=report)

    def _wakefulness(self, findings: Findings, wrapper: SystemWrapper) -> Wakefulness:
        assert findings.verification
        chip, clock_hz = wrapper.chip, self.options.clock_mhz * 1e6
        network_cycles = link_cycles = (findings.verification["mean_cycles"] or 0) + _TAIL_CYCLES
        counted = findings.system_verification.get("board")
        if counted and counted["inferences"]:
            network_cycles = counted["network_cycles"] / counted["inferences"]
            link_cycles = counted["link_cycles"] / counted["inferences"]
        return Wakefulness(
            clock_hz=clock_hz,
            network_cycles=network_cycles,
            # A monitor on its own sensors has no use for the serial link.
            link_cycles=network_cycles if wrapper.spec else link_cycles,
            sample_cycles=_SAMPLE_CYCLES if wrapper.spec else 0,
            oscillator_hz=clock_hz * chip.divider if chip and chip.divider > 1 else None,
            board=chip is not None,
        )

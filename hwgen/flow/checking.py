"""The stages that judge the Verilog: verification, synthesis, routing and power."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hwgen import golden, synth
from hwgen.errors import CheckError
from hwgen.flow.folder import read_json, write_json
from hwgen.flow.generating import Rtl
from hwgen.flow.options import BuildOptions
from hwgen.flow.stimulus import Stimulus
from hwgen.network import Network
from hwgen.power import PowerEstimate, estimate
from hwgen.tools.cache import cached_folder, code_digest, digest, fingerprint
from hwgen.tools.process import tool_threads
from hwgen.tools.progress import Progress
from hwgen.verify import Mismatch, find_simulator, verify


@dataclass
class Findings:
    """What the stages measured. A stage that didn't run leaves None."""

    verification: dict[str, Any] | None = None
    synthesis: synth.Synthesis | None = None
    routed: synth.Routed | None = None
    power: PowerEstimate | None = None
    failures: list[str] = field(default_factory=list)
    too_much_logic: bool = False


@dataclass(frozen=True, kw_only=True)
class Checker:
    network: Network
    rtl: Rtl
    stimulus: Stimulus
    options: BuildOptions
    seconds_per_inference: float | None
    waveforms: Path
    progress: Progress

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
        findings.failures.sort()
        return findings

    def _verify(self, findings: Findings) -> None:
        rtl, vectors = self.rtl, (self.stimulus.inputs, self.stimulus.expected)

        def make(folder: Path) -> None:
            result = verify(
                rtl.folder,
                self.network,
                rtl.hardware,
                *vectors,
                waveform_dir=self.waveforms,
                real_vectors=self.stimulus.real,
                progress=self.progress,
            )
            write_json(folder / "result.json", result)

        bench = (code_digest("verify", "golden"), repr(find_simulator()), self.stimulus.real)
        key = digest(*bench, rtl.folder, fingerprint(self.network), rtl.hardware, *vectors)
        try:
            findings.verification = read_json(cached_folder("verify", key, make) / "result.json")
        except CheckError as error:
            findings.verification = error.report if isinstance(error, Mismatch) else None
            findings.failures.append(str(error))

    def _synthesize(self, findings: Findings) -> bool:
        hardware = self.rtl.hardware
        findings.synthesis = synthesis = synth.synthesize(
            self.rtl.folder,
            self.options.device,
            allow_dsp=hardware.multipliers == "dsp",
            progress=self.progress,
        )
        try:
            synth.check_fit(synthesis, hardware)
            synth.check_multiplier_free(synthesis, hardware)
            synth.check_logic_delay(synthesis, hardware, self.options.clock_mhz)
        except CheckError as error:
            findings.failures.append(str(error))
            capacity, used = self.options.device.capacity, synthesis.resources
            over = {name for name in capacity if used[name] > capacity[name]}
            findings.too_much_logic = bool(over) and "brams" not in over
            return False
        return True

    def _route(self, findings: Findings) -> None:
        assert findings.synthesis is not None
        clock, hardware = self.options.clock_mhz, self.rtl.hardware
        try:
            findings.routed = synth.route(
                findings.synthesis, clock, self.progress, hardware=hardware
            )
            synth.check_timing(findings.routed, hardware, clock)
        except CheckError as error:
            findings.failures.append(str(error))
            findings.too_much_logic = findings.routed is None

    def _estimate_power(self, findings: Findings) -> None:
        assert findings.synthesis is not None
        try:
            findings.power = estimate(
                findings.synthesis,
                self.rtl.hardware,
                self.stimulus.typical,
                golden.run(self.network, self.stimulus.typical),
                clock_mhz=self.options.clock_mhz,
                real_inputs=self.stimulus.real > 0,
                seconds_per_inference=self.seconds_per_inference,
                progress=self.progress,
            )
        except CheckError as error:
            findings.failures.append(str(error))

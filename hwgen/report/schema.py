"""The keys of ``report.json`` and ``sweep.json``. A figure that was not measured is None."""

from typing import Literal, NotRequired, TypedDict

from hwgen.chain import ChainSummary, PlaybackResult
from hwgen.metrics import Metrics
from hwgen.power.estimation import PowerReport
from hwgen.quantize import LayerSummary
from hwgen.spiking import SpikeStudy
from hwgen.tasks import Agreement

# The section of a stage that didn't run: its usual keys, each None.
Unmeasured = dict[str, None]
# Where labelled samples come from: a recipe's test part, --data FILE, or the calibration file.
Origin = Literal["recordings", "file", "calibration"]


class Model(TypedDict):
    name: str
    parameters: int
    task: str
    task_alternative: str | None
    outputs: str
    classes: int
    class_names: list[str]
    output_names: list[str] | None


class Device(TypedDict):
    name: str
    device: str
    capacity: NotRequired[dict[str, int]]


class Implementation(TypedDict):
    engine: str
    weights: str
    weight_bits: int
    steps: int | None
    encoder: str | None
    fine_tuned: bool | None
    pes: int | None
    multipliers: str
    adders: int | None


class StreamPort(TypedDict):
    shape: list[int]
    lanes: int
    lane_bits: int
    bits: int
    signed: bool
    scale: float | list[float]
    zero_point: float | list[float]


class Decisions(TypedDict):
    count: int
    beats: int
    bits: int
    threshold: int | None


class UpdatePort(TypedDict):
    bytes: int
    preloaded: bool


class Interface(TypedDict):
    input: StreamPort
    output: StreamPort
    decisions: Decisions | None
    update: UpdatePort | None


class Simulation(TypedDict):
    simulator: str | None
    vectors: int | None
    mismatches: int | None
    real_vectors: int | None
    checks: list[str] | None


class Scoreboard(TypedDict):
    samples: int
    unjudged: int
    majority: Metrics
    float: Metrics
    integer: Metrics


class Evaluation(Scoreboard):
    """``basis`` is the ``origin`` in words. The ``split`` of a user's file is its name."""

    split: str
    origin: Origin
    basis: str
    task: str
    segments: NotRequired[Scoreboard]
    counts: dict[str, int]
    notes: list[str]


class Resources(TypedDict):
    """Only ``brams`` can be fractional."""

    luts: float | None
    luts_placed: float | None
    flip_flops: float | None
    carries: float | None
    brams: float | None
    dsps: float | None
    multiplier_cells: float | None
    logic_cells: NotRequired[float | None]
    sprams: NotRequired[float]


class Timing(TypedDict):
    clock_mhz: float
    routed: bool
    fmax_mhz: float | None
    harness: bool | None
    logic_delay_ns: float | None
    latency_cycles: int | None
    interval_cycles: int | None
    mean_cycles: float | None
    max_latency_cycles: int
    busy_pct: float | None


class Power(PowerReport):
    input_rate_hz: float | None


class Neuromorphic(SpikeStudy):
    dense_cycles: int
    mean_cycles: float | None


class BoardPin(TypedDict):
    port: str
    direction: Literal["in", "out"]
    pin: str
    label: str
    inverted: bool


class BoardVerification(TypedDict):
    """The counts of cycles and inferences are of the played part. A monitor plays ``samples``."""

    simulator: str
    checks: list[str]
    mismatches: int
    link_cycles: int
    network_cycles: int
    inferences: int
    vectors: NotRequired[int]
    samples: NotRequired[int]
    decisions: NotRequired[int]
    judged: NotRequired[int]


class BoardSection(TypedDict):
    name: str
    title: str
    package: str
    oscillator_mhz: float
    divider: int
    baud: int
    identity: str
    bitstream: str | None
    pins: list[BoardPin]
    verification: BoardVerification | None


class MonitorSection(ChainSummary):
    verification: PlaybackResult | None


class ScoreErrors(TypedDict):
    vectors: int
    mean: float
    max: float


class ScoreRows(TypedDict):
    """The errors cover every vector. The rows are a selection, which ``vectors`` numbers."""

    vectors: list[int]
    float: list[list[float]]
    golden: list[list[float]]
    rtl: list[list[float]] | None
    errors: ScoreErrors | None
    real_errors: ScoreErrors | None


class Report(TypedDict):
    format: int
    model: Model
    target: Device
    network: Implementation
    interface: Interface
    verification: Simulation
    agreement: Agreement
    evaluation: Evaluation | None
    resources: Resources
    network_resources: Resources | None
    timing: Timing
    power: Power | Unmeasured
    neuromorphic: Neuromorphic | None
    board: BoardSection | None
    monitor: MonitorSection | None
    layers: list[LayerSummary]
    comparison: ScoreRows
    tools: dict[str, str]
    notes: list[str]
    warnings: list[str]
    failures: list[str]


Cost = Literal["luts", "energy_nj", "latency_cycles"]
Quality = Literal["accuracy", "sensitivity", "f1"]
Status = Literal["built", "estimated", "too large", "failed"]


class SweptOptions(TypedDict):
    """Any further option that a sweep varies is a further key."""

    weights: str
    act_bits: int | None
    pes: int | None
    steps: int | None
    threshold: float | None
    encoder: str | None


class SweepRow(SweptOptions):
    point: int
    engine: str
    status: Status
    pareto: bool
    picked: bool
    accuracy: float | None
    figures: Literal["measured", "estimated"] | None
    luts: float | None
    energy_nj: float | None
    latency_cycles: float | None
    latency_us: float | None
    luts_estimate: float | None
    luts_error_pct: float | None
    energy_nj_estimate: float | None
    energy_nj_error_pct: float | None
    latency_cycles_estimate: float | None
    latency_cycles_error_pct: float | None
    flip_flops: float | None
    brams: float | None
    vectors: int | None
    verilog_sha256: str | None
    network: str | None
    error: str | None
    warnings: str | None
    command: str
    sensitivity: float | None
    f1: float | None
    corrected: bool


class SweepValidation(TypedDict):
    metric: str
    task: str
    samples: int
    basis: str
    majority: float
    float: float


class SweepRecord(TypedDict):
    """``limits`` has each limit's option by name."""

    format: int
    model: str
    target: Device
    clock_mhz: float
    validation: SweepValidation
    limits: dict[str, float | None] | None
    pick: int | None
    closest: int | None
    unbuilt_rivals: list[int]
    median_error_pct: dict[Cost, float | None]
    points: list[SweepRow]
    notes: list[str]
    folder: str
    reused: int

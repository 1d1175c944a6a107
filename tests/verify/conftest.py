from tests.verify.simulators import each_simulator  # noqa: F401

from tests.chips import interpreter  # noqa: F401

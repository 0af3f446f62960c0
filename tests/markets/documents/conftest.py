from tests.markets.activation.conftest import market  # noqa: F401

from tests.markets.activation.conftest import market

__all__ = ["market"]

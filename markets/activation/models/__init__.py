from markets.activation.models.bids import EnergyBid, Heartbeat, Mark, Outpriced
from markets.activation.models.orders import Delivery, Order, Purpose
from markets.activation.models.runs import Flow, Need, Outcome, RegulatedPrice, Run

__all__ = [
    "Delivery",
    "EnergyBid",
    "Flow",
    "Heartbeat",
    "Mark",
    "Need",
    "Order",
    "Outcome",
    "Outpriced",
    "Purpose",
    "RegulatedPrice",
    "Run",
]

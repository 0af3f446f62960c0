from markets.disturbance.models.delivery import Classification, Correction, Deviation
from markets.disturbance.models.tenders import Decision, Ground, Lot, Segment, SegmentHour, Tender, TenderBid

__all__ = [
    "Classification",
    "Correction",
    "Decision",
    "Deviation",
    "Ground",
    "Lot",
    "Segment",
    "SegmentHour",
    "Tender",
    "TenderBid",
]

from markets.disturbance.models.delivery import Classification, Correction, Evaluation, Withdrawal
from markets.disturbance.models.tenders import Decision, Ground, Lot, Segment, SegmentHour, Tender, TenderBid

__all__ = [
    "Classification",
    "Correction",
    "Decision",
    "Evaluation",
    "Ground",
    "Lot",
    "Segment",
    "SegmentHour",
    "Tender",
    "TenderBid",
    "Withdrawal",
]

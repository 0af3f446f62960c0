"""What a notice is about. The code is stored and given by the API, so it never changes; the words may."""

from enum import Enum, StrEnum

from django.utils.translation import gettext_noop


class Severity(StrEnum):
    INFO = "info"
    ATTENTION = "attention"
    URGENT = "urgent"


class Kind(Enum):
    OTHER = gettext_noop("Notice"), Severity.INFO  # also those that were stored before notices had kinds
    BIDS_REMOVED = gettext_noop("Bids removed"), Severity.ATTENTION
    BIDS_ACCEPTED = gettext_noop("Held bids accepted"), Severity.INFO
    BIDS_UNAVAILABLE = gettext_noop("Bids unavailable"), Severity.ATTENTION
    BIDS_AVAILABLE = gettext_noop("Bids available again"), Severity.INFO
    UNUSUAL_PRICE = gettext_noop("Unusual bid price"), Severity.ATTENTION
    STANDING_PLACED = gettext_noop("Standing bids placed"), Severity.INFO
    STANDING_REFUSED = gettext_noop("Standing bids not placed"), Severity.ATTENTION
    COVER_PLACED = gettext_noop("Standing cover placed"), Severity.INFO
    COVER_LACKING = gettext_noop("Obligation without energy bids"), Severity.URGENT
    AUCTION_RESULT = gettext_noop("Auction result"), Severity.INFO
    AUCTION_TROUBLE = gettext_noop("Auction fell short"), Severity.ATTENTION
    AUCTION_LATE = gettext_noop("Result is late"), Severity.ATTENTION
    TENDER = gettext_noop("mFRR-D tender"), Severity.INFO
    TENDER_CLOSED = gettext_noop("Tender to review"), Severity.ATTENTION
    OBLIGATIONS_ENDED = gettext_noop("Obligations ended"), Severity.ATTENTION
    OBLIGATION_EXCUSED = gettext_noop("Obligation counts as met"), Severity.INFO
    TRANSFER = gettext_noop("Move or transfer"), Severity.INFO
    TRANSFER_STATEMENT = gettext_noop("Transfer statement"), Severity.INFO
    ORDER_CHANGED = gettext_noop("Order changed"), Severity.URGENT
    ORDER_FAILED = gettext_noop("Order failed"), Severity.URGENT
    ORDER_CORRECTED = gettext_noop("Order's times corrected"), Severity.ATTENTION
    HEARTBEAT_MISSED = gettext_noop("Heartbeat missed"), Severity.URGENT
    HEARTBEAT_WEEK = gettext_noop("Too few heartbeats answered"), Severity.ATTENTION
    AFRR_ENERGY = gettext_noop("aFRR energy"), Severity.INFO
    PRICE_SET = gettext_noop("Price set by the TSO"), Severity.INFO
    COMPLAINT = gettext_noop("Complaint"), Severity.ATTENTION
    FAULT = gettext_noop("Fault reported"), Severity.ATTENTION
    INTERVENTION = gettext_noop("Inquiry, outage or purchase"), Severity.ATTENTION
    MARKET_MESSAGE = gettext_noop("Market message"), Severity.INFO
    ZONE_CHANGE = gettext_noop("Zone change"), Severity.ATTENTION
    ALARM = gettext_noop("Alarm"), Severity.URGENT
    FALLBACK = gettext_noop("Fallback"), Severity.ATTENTION
    BACK_TO_NORMAL = gettext_noop("Back to normal"), Severity.INFO
    FEED = gettext_noop("Input is due"), Severity.ATTENTION
    JOB_FAILED = gettext_noop("Scheduled work failed"), Severity.URGENT
    BROKER = gettext_noop("Message broker"), Severity.URGENT
    BUY_BACK = gettext_noop("FCR buy-back"), Severity.ATTENTION
    FCR_LOG = gettext_noop("FCR log"), Severity.ATTENTION
    FCR_COVER = gettext_noop("FCR lacks cover"), Severity.URGENT
    FCR_PLAN = gettext_noop("FCR plan differs"), Severity.ATTENTION
    DEADLINE = gettext_noop("Deadline is near"), Severity.ATTENTION
    CASE = gettext_noop("Case"), Severity.INFO
    REASSESSMENT = gettext_noop("Prequalify again"), Severity.ATTENTION
    PREQUALIFICATION = gettext_noop("Prequalification"), Severity.INFO
    GROUP_CHANGED = gettext_noop("Station group changed"), Severity.INFO
    BRP = gettext_noop("Balance responsibility"), Severity.ATTENTION
    BREACH = gettext_noop("Warning or sanction"), Severity.URGENT
    WARNING_OVERDUE = gettext_noop("Warning is overdue"), Severity.URGENT
    CONDITION = gettext_noop("Delivery condition"), Severity.INFO
    AGENT = gettext_noop("Agent"), Severity.INFO
    DETAILS = gettext_noop("Details changed"), Severity.INFO
    JOINED = gettext_noop("New colleague"), Severity.INFO
    WEEKLY_REPORT = gettext_noop("Weekly report"), Severity.INFO
    DAILY_REPORT = gettext_noop("Daily FCR report"), Severity.INFO
    INVOICE_BASIS = gettext_noop("Invoice basis"), Severity.INFO
    HELD_BACK = gettext_noop("Settlement waits"), Severity.ATTENTION
    CORRECTION = gettext_noop("Settlement corrected"), Severity.ATTENTION
    STRUCTURE = gettext_noop("Structure changed in your grid area"), Severity.ATTENTION
    TRADE = gettext_noop("Trade reported differently"), Severity.ATTENTION
    DISPUTE = gettext_noop("Dispute"), Severity.ATTENTION
    INVOICE = gettext_noop("Invoice"), Severity.INFO
    CREDIT_NOTE = gettext_noop("Credit note"), Severity.INFO
    COLLATERAL = gettext_noop("Collateral"), Severity.INFO
    COLLATERAL_SHORT = gettext_noop("Collateral is short"), Severity.URGENT

    def __init__(self, title: str, severity: Severity) -> None:
        self.title, self.severity = title, severity

    @property
    def code(self) -> str:
        return self.name.lower().replace("_", "-")


KINDS = {kind.code: kind for kind in Kind}

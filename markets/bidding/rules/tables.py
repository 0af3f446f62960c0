"""What the markets' tables of bids have in common."""

TO_FILL = ("mw", "price")
# What a template, an export or the API's list has beside the table's own columns.
BESIDE = (
    "name",
    "market",
    "version",
    "zone",
    "status",
    "accepted_mw",
    "marginal_price",
    "price_eur",
    "reason",
    "party",
)

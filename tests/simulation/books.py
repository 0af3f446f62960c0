"""Weeks later, every place that holds an amount holds the same one, corrections included."""

from collections import defaultdict
from datetime import date
from fractions import Fraction

from tests.simulation.cast import BRPS, SWEDES
from tests.simulation.checks import differences, sums

NOT_FOR_ESETT = ("imbalance", "fee")  # eSett works these out itself


def the_books_agree(play):
    play.close_the_books()
    lines = play.portal.lines()
    yield from _invoices(play, lines)
    yield from _esett(play, lines)
    yield from _swedish_months(play, lines)
    for week in sorted({f"{day:%G-W%V}" for day in play.days}):
        yield from play.portal.audit(week)


def _invoices(play, lines):
    billed = defaultdict(Fraction)
    for invoice in play.desk.listed("staff", "invoices/"):
        billed[play.portal.names[invoice["party"]],] -= Fraction(invoice["net"])
    owed = sums((row for row in lines if row["party"] in BRPS), lambda line: (line.party,))
    return differences(billed, owed, ("on invoices", "in the lines"))


def _esett(play, lines):
    latest = {}
    for export in play.desk.listed("staff", "settlement/esett/"):  # newest first
        latest.setdefault((export["day"], export["part"]), export["url"])
    sent = sums(row for url in latest.values() for row in play.desk.rows("staff", url))
    owed = sums(row for row in lines if row["party"] in BRPS and row["kind"] not in NOT_FOR_ESETT)
    return differences(sent, owed, ("in the basis for eSett", "in the lines"))


def _swedish_months(play, lines):
    """Sweden's TSO pays for FCR capacity by the month (FCR terms 6.1)."""
    owed = sums(
        (row for row in lines if row["party"] in SWEDES and row["kind"] in ("capacity", "buy-back", "repayment")),
        lambda line: (line.party, line.day),
    )
    billed, first = defaultdict(Fraction), play.days[0].year * 12 + play.days[0].month - 1
    for who in SWEDES if any(act.verb == "fcr-bids" for act in play.log) else ():
        for year, month in (divmod(first + n, 12) for n in range(3)):
            for row in play.desk.get(who, f"fcr/monthly/?month={year}-{month + 1:02}").json()["rows"]:
                billed[who, date.fromisoformat(row["day"])] += Fraction(row["eur"])
    return differences(billed, owed, ("in the monthly basis", "in the lines"))

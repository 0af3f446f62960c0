"""What must hold in every story. Each check gives a sentence for each fault that it finds."""

from collections import Counter, defaultdict
from datetime import datetime
from fractions import Fraction
from itertools import combinations, pairwise

from tests.simulation import calculator
from tests.simulation.calculator.energy import gave_energy, mfrr_prices, profile
from tests.simulation.cast import BRPS, GROUPS, QUARTER, day_of, owner
from tests.simulation.playing import as_line
from tests.simulation.stories import Stage

ROUNDING = Fraction(51, 10_000)  # half a cent for each line, and a little for its quantity's six decimals


def sums(rows, key=lambda line: line.key):
    found = defaultdict(Fraction)
    for line in map(as_line, rows):
        found[key(line)] += line.amount
    return found


def differences(first, second, names, margin=lambda key: 0):
    """Between two sets of amounts by key."""
    for key in sorted({*first, *second}, key=str):
        one, other = first.get(key, 0), second.get(key, 0)
        if abs(one - other) > margin(key):
            place = " ".join(str(part) for part in key if part != "")
            yield f"{place}: {float(one):.2f} {names[0]}, but {float(other):.2f} {names[1]}"


def _as_billed(line):
    """Fees, repayments and clawbacks are billed by the day."""
    return (*line.key[:-1], line.day) if line.kind in ("fee", "repayment", "clawback") else line.key


def the_calculator_agrees(play):
    for stage, night in play.nights.items():
        rows = [row for row in night.lines if row["party"] in BRPS]
        expected = defaultdict(Fraction)
        for line in calculator.settle(night.facts):
            expected[_as_billed(line)] += line.amount
        count = Counter(_as_billed(as_line(row)) for row in rows)
        names = f"in the portal after {stage.name}", "by the calculator"
        if faults := list(
            differences(sums(rows, _as_billed), expected, names, lambda key, n=count: (n[key] + 1) * ROUNDING)
        ):
            return faults
    return []


def the_published_prices_agree(play):
    """A wrong price need not move an amount in this story, but would in the next."""
    facts = play.last_night.facts
    shown = {
        (row["zone"], direction, datetime.fromisoformat(row["start"])): Fraction(row[f"{direction}_price"])
        for day in play.days
        for row in play.desk.listed(None, f"public/mfrr-prices/?day={day}")
        for direction in ("up", "down")
    }
    expected = {place: price for place, price in mfrr_prices(facts).items() if day_of(place[2]) in play.days}
    return differences(shown, expected, ("is published", "by the calculator"))


def a_one_sided_trade_can_be_denied(play):
    for act, done, refusal in play.refused:
        same = {name: getattr(done, name, None) for name in ("zone", "start", "end")}
        if act.note == "denies" and play.last_night.facts.did(
            "trades", counterparty=act.who, brp=done.counterparty, **same
        ):
            yield f"{act} was refused: {refusal}"


def a_missing_input_only_holds_back(play):
    """A fee is one line for a day's periods, so it grows as they come."""
    if Stage.LATE in play.nights:
        before, after = (
            Counter(as_line(row) for row in play.nights[stage].lines if row["kind"] != "fee" and row["amount"])
            for stage in (Stage.MEASURED, Stage.LATE)
        )
        for line in before - after:
            yield f"{' '.join(map(str, line.key))}: {float(line.amount):.2f} changed when a missing input came"


def nobody_moves_anothers_money(play):
    for (_stage, before), (stage, after) in pairwise(play.nights.items()):
        if stage == Stage.ALONE:
            actors = {act.who for act in play.story.acts if act.stage == stage}
            first, second = (
                sums(row for row in night.lines if not _has_agreed(as_line(row), actors, after.facts))
                for night in (before, after)
            )
            yield from differences(first, second, ("before", f"after the acts of {', '.join(actors)}"))


def _has_agreed(line, actors, facts):
    """The line is their own, or they carry its obligation, it answers for their plant, or they deny its trade."""
    if line.party in actors or (line.party not in BRPS and "staff-se" in actors):
        return True
    groups = {group for group in GROUPS if owner(group) in actors}
    if line.kind in ("imbalance", "fee"):
        can_deny = any(act.counterparty in actors for act in facts.did("trades", line.start, brp=line.party))
        return can_deny or any(facts.brp(group, line.start) == line.party for group in groups)
    carried = any(award.winner == line.party and groups & set(award.held) for award in facts.awards)
    return carried and line.kind in ("shortfall", "non-delivery", "clawback")


def orders_keep_within_bids(play):
    """Art. 62(9)-(11) and 64(1)."""
    facts, chains = play.nights[Stage.MEASURED].facts, defaultdict(list)
    orders = [order for order in facts.orders if not order.failed and gave_energy(order)]
    for order in orders:
        bid = order.bid
        chains[bid.group, bid.product, bid.direction, bid.link or bid.ref].append(order)
        if not bid.min_mw <= order.mw <= bid.mw:
            yield f"{_named(bid)} was ordered for {order.mw} MW"
    for one, other in combinations((order.bid for order in orders if order.bid.exclusive), 2):
        if one != other and (one.exclusive, one.start) == (other.exclusive, other.start):
            yield f"{_named(one)} was ordered with {other.ref}, which excludes it"
    for chain in chains.values():
        yield from _beyond_volume(chain)
        yield from _beyond_duration(chain)


def _named(bid):
    return f"{bid.group}'s {bid.ref} of {bid.mw} MW at {bid.start}"


def _beyond_volume(chain):
    for order in chain:
        running = [one for one in chain if profile(one).start <= profile(order).start < profile(one).end]
        if (mw := sum(one.mw for one in running)) > max(one.bid.mw for one in running):
            yield f"{_named(order.bid)} runs at {mw} MW"


def _beyond_duration(chain):
    active = {}
    for order in chain:
        quarters = (order.bid.start, order.bid.start + QUARTER)
        active |= {quarter: order.bid for quarter in quarters if profile(order).overlap(quarter)}
    length = 1
    for earlier, later in pairwise(sorted(active)):
        rested = (later - earlier) // QUARTER - 1
        length = 1 if rested else length + 1
        if length > (active[later].max_quarters or length):
            yield f"{_named(active[later])} runs for {length} quarters"
        if 0 < rested < min(active[earlier].rest_quarters or 0, active[later].rest_quarters or 0):
            yield f"{_named(active[later])} rested for only {rested} quarters"


def the_weekly_report_agrees(play):
    """It shows each day as it stood when it became final."""
    weeks = sorted({f"{day:%G-W%V}" for day in play.days})
    stage = max(stage for stage in play.nights if stage < Stage.FINAL)
    for who in ("staff", BRPS[play.story.seed % len(BRPS)]):
        shown = [{"party": who} | row for week in weeks for row in play.desk.rows(who, f"settlement/weeks/{week}.csv")]
        rows = [row for row in play.nights[stage].lines if row["party"] in (BRPS if who == "staff" else [who])]
        first, second = (
            sums(row for row in lines if day_of(as_line(row).start) in play.days) for lines in (shown, rows)
        )
        yield from differences(first, second, (f"in the weekly report of {who}", "in the lines"))


IN_EVERY_STORY = (
    a_one_sided_trade_can_be_denied,
    orders_keep_within_bids,
    a_missing_input_only_holds_back,
    nobody_moves_anothers_money,
    the_published_prices_agree,
    the_calculator_agrees,
    the_weekly_report_agrees,
)

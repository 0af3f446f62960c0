"""Which bids a run may use (Art. 62(9)-(11), 63(2), 63(4))."""

from collections import defaultdict

from .case import BARRING, ENABLING, Bid, Case


class _Past:
    def __init__(self, case: Case) -> None:
        self.processes: dict[str, set[str]] = defaultdict(set)
        self.ran: dict[str, set[int]] = defaultdict(set)
        self.delivering = set()
        for bid, link, ago, process in case.history:
            self.processes[bid].add(process)
            if not link:
                continue
            self.ran[link].add(ago)
            if process == "direct":  # lasts through the next quarter, Art. 65(2)(c)
                self.ran[link].add(ago - 1)
                if ago == 1:
                    self.delivering.add(link)


def _hits(code: str, was: set[str], direct_run: bool) -> bool:
    scheduled, direct = "scheduled" in was, "direct" in was
    columns = (bool(was), not was, scheduled, direct, scheduled and direct_run, direct and direct_run)
    return columns[(BARRING if code in BARRING else ENABLING).index(code)]


def _own_reason(bid: Bid, direct_run: bool, needed: set[int], past: _Past) -> str:
    if bid.blocked:
        return "blocked"
    if direct_run and not bid.direct:
        return "not-direct"
    if direct_run and bid.sign not in needed:
        return "direction"
    if bid.link in past.delivering:
        return "technical"
    if bid.max_quarters:
        running = 0
        while running + 1 in past.ran[bid.link]:
            running += 1
        if running + (2 if direct_run else 1) > bid.max_quarters:
            return "duration"
    if bid.rest_quarters and 2 <= min(past.ran[bid.link], default=0) <= bid.rest_quarters:
        return "resting"
    if bid.conditions:
        hit = any(_hits(code, past.processes[other], direct_run) for other, code in bid.conditions)
        if hit == (bid.conditions[0][1] in BARRING):
            return "conditional"
    return ""


def unavailable_bids(case: Case) -> dict[str, str]:
    past = _Past(case)
    needed = {1 if zone.need > 0 else -1 for zone in case.zones.values() if zone.need}
    found = {bid.id: reason for bid in case.bids.values() if (reason := _own_reason(bid, case.direct, needed, past))}
    for (kind, _), members in case.groups.items():
        first = next((n for n, bid in enumerate(members) if bid.id in found), None)
        if first is not None and kind != "exclusive":
            for bid in members[first:] if kind == "multipart" else members:
                found.setdefault(bid.id, "group")
    return found

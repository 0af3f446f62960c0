"""Does each act as its user would: by the API where there is a route, and else by the page's form."""

import csv
import io
import re
from datetime import datetime
from fractions import Fraction

from django.contrib import messages
from django.test import Client
from django.urls import reverse

from tests.simulation.calculator.facts import Line
from tests.simulation.cast import DAY, HOUR, MINUTE, OSLO, QUARTER, day_of, steps

TABLES = {
    *("demand", "day-ahead", "borders", "need", "delivery", "availability", "transfers"),
    *("metering", "trades", "structure", "ramping", "area-exchange", "imbalance-prices"),
    *("fcr-rates", "fcr-demand", "fcr-plans", "fcr-prices"),
}
STAFF_TABLES = {"day-ahead", "borders", "metering"}  # whose rows go in one file when they come together
BID_TABLES = {"capacity-bids", "energy-bids", "fcr-bids"}
# The page of each act whose arguments are its form's fields.
FORMS = {
    "deviation": "deviation-new",
    "hold-price": "price-hold-new",
    "judge-price": "judge-price",
    "direct": "activate-direct",
}
WHY = "A fault at Vik"


class Refused(Exception):
    """The portal said no, or there was nothing to act on."""


def _text(value):
    return value.isoformat() if isinstance(value, datetime) else "" if value is None else str(value)


def _rows(verb, args):
    if verb == "metering":
        return [args | {"grid_area": area, "mwh": mwh} for area, mwh in args["mwh"].items()]
    return [{"from" if name == "origin" else name: value for name, value in args.items()}]


def _nth(rows, nth):
    if not rows:
        raise Refused("nothing to act on")
    return rows[nth % len(rows)]


def _found(pk):
    return _nth([pk] if pk else [], 0)


class Desk:
    """A method does the act of its name. It may leave on the act what the calculator needs to know of it."""

    def __init__(self, portal, play):
        self.portal, self.play = portal, play

    def do(self, act, args):
        if act.verb in TABLES:
            self.table(act.who, act.verb, _rows(act.verb, args))
        elif act.verb in BID_TABLES:
            self.table(act.who, act.verb, act.rows)
        elif act.verb in FORMS:
            self.form(act.who, FORMS[act.verb], **args)
        else:
            getattr(self, act.verb.replace("-", "_"))(act, **args)

    def together(self, who, verb, acts):
        """False if the portal will not have them in one table."""
        try:
            self.table(who, verb, [row for args in acts for row in _rows(verb, args)])
        except Refused:
            return False
        return True

    def look_around(self, act):
        self.play.look_around()

    # The three ways in

    def table(self, who, kind, rows):
        codes, text = self.portal.codes, io.StringIO()
        writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows({name: codes.get(_text(value), _text(value)) for name, value in row.items()} for row in rows)
        self._checked(self.portal.apis[who].post(f"/api/v1/imports/{kind}/", text.getvalue(), content_type="text/csv"))

    def call(self, who, route, method="post", **body):
        body = {name: value if isinstance(value, bool) else _text(value) for name, value in body.items()}
        path = route if "/api/" in route else f"/api/v1/{route}"
        self._checked(getattr(self.portal.apis[who], method)(path, body, content_type="application/json"))

    def form(self, who, page, *ids, query="", **fields):
        data = {
            name: value if isinstance(value, list) else _text(value)
            for name, value in ({"reason": WHY} | fields).items()
        }
        browser = self.portal.browsers[who]
        response = browser.post(reverse(page, args=ids) + query, data)
        errors = [str(note) for note in messages.get_messages(response.wsgi_request) if note.level == messages.ERROR]
        browser.cookies.pop("messages", None)
        if response.status_code != 302 or errors:
            form = response.context and response.context.get("form")
            raise Refused(errors or (dict(form.errors) if form else response.status_code))
        return response.url

    def _checked(self, response):
        if response.status_code >= 400:
            raise Refused(response.content.decode())

    def get(self, who, route):
        return (self.portal.apis[who] if who else Client()).get(route if "/api/" in route else f"/api/v1/{route}")

    def listed(self, who, route):
        rows = []
        while route:
            page = self.get(who, route).json()
            rows, route = rows + page["results"], page["next"]
        return rows

    def rows(self, who, route):
        """Of a CSV file, with the parties by name."""
        rows = csv.DictReader(io.StringIO(self.get(who, route).getvalue().decode("utf-8-sig")))
        return [row | ({"party": self.portal.names[row["party"]]} if "party" in row else {}) for row in rows]

    def text(self, who, route, **query):
        """What a page or a route of the API shows, for that day if it takes one."""
        path = route if route.startswith("/") else f"/api/v1/{route}"
        client = (self.portal.apis if path.startswith("/api/") else self.portal.browsers).get(who) or Client()
        response = client.get(path, query)
        response = client.get(path) if response.status_code == 400 else response
        return response.getvalue().decode() if re.search("text|json|xml", response.get("Content-Type", "")) else ""

    def page(self, who, name, **query):
        return self.text(who, reverse(name), **query)

    # Capacity

    def invite(self, act, **wanted):
        play = self.play
        clock = [instant.astimezone(OSLO) for instant in (play.anchor, play.end)]
        weekdays = [str(day.weekday()) for day in (play.days[0] - DAY, *play.days)]
        segment = {
            "name": "window",
            "weekdays": weekdays,
            "first_hour": clock[0].hour,
            "last_hour": clock[1].hour,
            **wanted,
        }
        segments = {f"form-0-{name}": value for name, value in segment.items()} | {
            "form-TOTAL_FORMS": 1,
            "form-INITIAL_FORMS": 0,
        }
        dates = {
            "month": play.days[0].replace(day=1),
            "closes_at": act.at + HOUR * 24 * 27,
            "binding_until": act.at + HOUR * 24 * 27 + HOUR,
        }
        play.tender = self.form(act.who, "tender-new", **dates, **segments).split("/")[-2]

    def extra_tender(self, act, **wanted):
        play = self.play
        dates = {"closes_at": act.at + HOUR, "binding_until": act.at + 2 * HOUR, "start": play.anchor, "end": play.end}
        segment = _found(self.portal.segment_id())
        play.tender = self.form(act.who, "tender-extra", play.tender, segment=segment, **dates, **wanted).split("/")[-2]

    def tender_bids(self, act, rows):
        act.extra = "-X" in self.play.tender
        usual = {"tender": self.play.tender, "segment": "window", "activation_time": 5, "deactivation_time": 15}
        self.table(act.who, act.verb, [usual | row for row in rows])

    def extra_purchase(self, act, rows, **wanted):
        url = self.form("staff", "call-new", mw=rows[0]["mw"], closes_at=act.at + MINUTE, **wanted)
        call = int(url.split("/")[-2])
        self.form(act.who, "call", call, **rows[0])
        self.play.move_to(act.at + MINUTE)
        self.form("staff", "call", call, mw=rows[0]["mw"])
        act.rows = [rows[0] | {"id": call}]

    def special_purchase(self, act, product, nth, start, end, mw):
        taken = 0
        for pk in _nth(self.portal.capacity_bid_ids(product), nth):
            for hour in steps(start, end, HOUR):
                try:
                    taken += bool(self.form(act.who, "special-purchase", pk, start=hour, end=hour + HOUR, mw=mw))
                except Refused:
                    continue  # another day's hour, or one that the auction took
        _found(taken)

    def withdraw_result(self, act, product, day):
        self.form(act.who, "withdraw-result", _found(self.portal.result_id(product, day)))

    def clear_again(self, act, product, day):
        self.form(act.who, "clear-by-hand", _found(self.portal.auction_id(product, day)))

    def answer_transfer(self, act, id, answer):
        """A request over two days is two transfers."""
        _nth([one for one in self.play.log if one.verb == "transfers" and one.id == id], 0)
        transfers = [one for one in self.listed(act.who, "transfers/") if one["id"] == id]
        transfers = [one for one in transfers if act.who != "staff" or one["status"] == "with staff"]
        refusals = []
        for transfer in transfers:
            try:
                self.call(act.who, f"{transfer['url']}{answer}/", reason=WHY, margin=33)
            except Refused as refusal:
                refusals.append(refusal)
        if len(refusals) == len(transfers):
            raise Refused(*refusals)

    def excuse(self, act, group, **fields):
        self.form(act.who, "afrr-excuse", group=group, **fields)

    # The grid

    def bottleneck(self, act, group, **fields):
        self.form(act.who, "bottleneck-new", groups=[group], **fields)

    def mark(self, act, ref, **fields):
        named = (
            [bid.ref for bid in self.portal.standing_bids() if bid.group == act.group and act.start == bid.start]
            if ref
            else [""]
        )
        act.ref = _nth(sorted(named), 0)
        self.form(act.who, "mark-new", ref=act.ref, **fields)

    def disconnection(self, act, name, **fields):
        self.form(act.who, "disconnection-new", grid_company="Nett", **fields)
        act.pk = self.portal.newest_disconnection()

    def decide_disconnection(self, act, name, approve):
        claim = _nth([one for one in self.play.log if one.verb == "disconnection" and one.name == name], 0)
        self.form(act.who, "disconnection", claim.pk, approve=approve)

    def change_zone(self, act, group, **fields):
        self.play.note_awards()
        self.form(act.who, "zone-change-new", groups=[group], **fields)

    def change_brp(self, act, brp, day):
        self.form(act.who, "object-brp", self.portal.plant, brp=self.portal.party_id(brp), day=day)

    # Activation

    def fill(self, act, product, start, end, margin):
        filled = 0
        for day in sorted({day_of(start), day_of(end - QUARTER)}):
            try:
                filled += bool(self.form(act.who, "cover", query=f"?day={day}&product={product}", margin=margin))
            except Refused:
                continue  # that day has no gap
        _found(filled)

    def autopilot(self, act, **switches):
        self.call(act.who, "sandbox/autopilot/", "put", **switches)

    def _order(self, nth, wanted):
        return _nth([order for order in self.portal.orders() if wanted(order)], nth)

    def answer_orders(self, act, answer):
        mine = [order.id for order in self.portal.orders() if order.bid.party == act.who and order.state == "open"]
        self.form(act.who, "order-answer", **{answer: [_nth(mine, 0), *mine[1:]]})

    def pick(self, act, how, nth, mw, telephone, purpose):
        lead = {"direct": 7.5, "faster": 2, "shift-end": 5}.get(how, 20) * MINUTE
        bids = [
            bid
            for bid in self.portal.standing_bids()
            if bid.product == "mFRR" and bid.start <= act.at + lead < bid.start + QUARTER
        ]
        fitting = self.portal.fit_for(how)
        bid = _nth(
            sorted((bid for bid in bids if bid.id in fitting), key=lambda bid: (bid.price or 0, bid.group, bid.mw)), nth
        )
        fields = {"how": how, "mw": max(mw, int(bid.min_mw)), "purpose": "system" if how == "faster" else purpose}
        self.form(act.who, "activate-bid", bid.id, telephoned_at=act.at if telephone else None, **fields)

    def deactivate(self, act, nth):
        running = self._order(nth, lambda order: order.bid.product == "mFRR" and order.named[1] > act.at + 3 * MINUTE)
        self.form(act.who, "order-deactivate", running.id)

    def _failed(self, act, nth):
        return self._order(nth, lambda order: order.failed and order.named[1] > act.at).id

    def cover_order(self, act, nth):
        self.form(act.who, "order-cover", self._failed(act, nth))

    def confirm_by_telephone(self, act, nth):
        self.form(act.who, "order-telephone", self._failed(act, nth))

    def disturbance(self, act, zone, direction, mw, purpose):
        volumes = {
            f"mw-{key}": volume for key, volume in self.portal.disturbance_volumes(zone, direction, mw, act.at).items()
        }
        why = {"purpose": purpose, "justification": WHY, "background": WHY}
        self.form(act.who, "mfrr-d-desk", query=f"?zone={zone}&direction={direction}", **volumes, **why)

    def prolong(self, act, nth):
        running = self._order(nth, lambda order: order.process == "mFRR-D" and order.named[1] > act.at)
        self.form(act.who, "mfrr-d-prolong", running.id)

    def classify(self, act, nth, purpose):
        order = self._order(nth, lambda order: order.process == "mFRR-D")
        self.form(act.who, "mfrr-d-classify", order.id, purpose=purpose, justification=WHY)

    def correct_times(self, act, nth, sooner, later):
        order = self._order(nth, lambda order: order.process == "mFRR-D" and order.bid.party == act.who)
        times = {"start": order.named[0] - sooner * MINUTE, "end": order.named[1] + later * MINUTE}
        self.call(act.who, f"mfrr-d/activations/{order.id}/times/", reason=WHY, **times)

    def withdraw_after_gate(self, act, group, **body):
        self.call(act.who, "mfrr-d/withdrawals/", station_group=group, fault=WHY, evidence="The log", **body)

    # Sweden

    def fcr_frequency(self, act, start, end, hz):
        self.table(act.who, act.verb, [{"start": quarter, "hz": hz} for quarter in steps(start, end)])

    def buy_back(self, act, start, end, **body):
        for hour in steps(start, end, HOUR):
            self.call(act.who, "fcr/buy-backs/", start=hour, end=hour + HOUR, reason=WHY, **body)

    def complete_buy_backs(self, act):
        reported = [one["id"] for one in self.listed(act.who, "fcr/buy-backs/") if one["state"] == "reported"]
        for pk in [_nth(reported, 0), *reported[1:]]:
            self.form(act.who, "fcr-buy-back-complete", pk)

    # Settlement

    def fee(self, act, name, day, value):
        self.form(act.who, "option", f"imbalance.fee.{name}", value=value, valid_from=day)

    def release_price(self, act, corrected_to, **_place):
        self.form(act.who, "price-hold", _found(self.portal.open_hold()), corrected_to=corrected_to)

    def exclude(self, act, party, **body):
        self.call(act.who, "exclusions/", party=self.portal.codes[party], reason=WHY, **body)

    def claim(self, act, party, product, amount):
        days = {"first_day": self.play.days[0], "last_day": self.play.days[-1]}
        self.form(
            act.who, "party-claim", self.portal.party_id(party), market=f"{product}/capacity", amount=amount, **days
        )
        self.portal.days.add(str(day_of(act.at)))  # its line stands on this day

    def dispute(self, act, kind, nth, percent):
        """The party disputes a charge that stands alone in its quarter, or the same one again, and staff answer."""
        by_key = {}
        for row in self.portal.lines():
            by_key.setdefault(tuple(row[name] for name in Line._fields[:-1]), []).append(row)
        earlier = [one.row for one in self.play.log if one.verb == "dispute"]
        alone = [
            row
            for row, *others in by_key.values()
            if not others and row["amount"] < -1 and row["zone"].startswith("NO")
        ]
        act.row = _nth(
            earlier or [row for row in alone if row["kind"] == kind] or [row for row in alone if row["kind"] != "fee"],
            nth,
        )
        act.line = Line(*(act.row[name] for name in Line._fields[:-1]), Fraction(act.row["amount"]))
        act.correction = round(-act.row["amount"] * percent / 100, 2) or None
        pk = self.form(act.line.party, "dispute-new", act.row["id"], ground="error").split("/")[-2]
        self.form(act.who, "dispute", pk, upheld="yes" if percent else "no", text=WHY, correction=act.correction)

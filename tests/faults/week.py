"""Market days over HTTP, on a held clock. Ticks and workers do all scheduled work; the test only lets time pass."""

import csv
import http.client
import io
import itertools
import json
import random
import threading
import time
from datetime import date, timedelta

from tests.capacity_tables import GROUPS
from tests.faults.cluster import WEBS, WORKERS, until
from tests.world import instant

MONDAY, WEEK = date(2026, 11, 2), "2026-W45"
START = instant("2026-11-01T05:00")
INVOICED = date(2026, 11, 25)
DAY = timedelta(days=1)
OPEN_JOBS = "SELECT duty, key, error FROM portal_job WHERE state = 'open' AND due_at <= %s"


class Week:
    """Without `mischief`, nothing disturbs it."""

    def __init__(self, cluster, days, mischief=None):
        self.cluster, self.mischief = cluster, mischief
        self.days = [MONDAY + offset * DAY for offset in range(days)]
        self.acknowledged = set()  # (user, day, bid id)
        self.webs = itertools.cycle(WEBS)

    def play(self):
        steps = [step for day in self.days for step in self._steps(day)]
        nights = (MONDAY + offset * DAY for offset in range((INVOICED - MONDAY).days + 1))
        steps += [(f"{night}T03:00", None) for night in nights]
        for when, action in sorted(steps, key=lambda step: step[0]):
            self._pass_time(instant(when))
            if action:
                action()

    def _steps(self, day):
        eve = day - DAY
        yield f"{eve}T07:29", lambda: self._capacity(day)
        yield f"{eve}T07:50" if day == MONDAY else f"{eve}T07:30", None
        yield f"{eve}T14:00", lambda: self._energy(day)
        yield from ((f"{eve}T{clock}", None) for clock in ("15:00", "21:00"))  # warnings of uncovered obligations
        # Heartbeats and orders for two quarters, and the end of each time to answer.
        for clock in ("09:45", "09:52:30", "09:55", "10:00", "10:07:30", "10:10"):
            yield f"{day}T{clock}", None
        yield f"{day}T12:00", lambda: self._metering(day)

    def _capacity(self, day):
        draw, hours = random.Random(day.toordinal()), f"{day}T10:00,{day}T12:00"
        demand = [f"{product},NO2,up,{hours},60" for product in ("aFRR", "mFRR")]
        self.send("staff", "demand", "product,zone,direction,start,end,mw", demand)
        for (user, group), product in itertools.product(GROUPS.items(), ("aFRR", "mFRR")):
            for ref in (f"{product}-1", f"{product}-2"):
                row = f"{ref},{product},{group},up,{hours},{draw.choice([20, 30])},{draw.randrange(100, 3000) / 100}"
                self.send(user, "capacity-bids", "id,product,station_group,direction,start,end,mw,price", [row])
                self.acknowledged.add((user, day, ref))

    def _energy(self, day):
        draw, quarters = random.Random(-day.toordinal()), f"{day}T10:00,{day}T10:30"
        self.send("staff", "day-ahead", "zone,start,end,price", [f"NO2,{day}T00:00,{day + DAY}T00:00,40"])
        for user, group in GROUPS.items():
            row = f"energy,mFRR,{group},up,{quarters},30,{draw.randrange(50, 90)}"
            self.send(user, "energy-bids", "id,product,station_group,direction,start,end,mw,price", [row])
            self.acknowledged.add((user, day, "energy"))
        self.send("staff", "need", "zone,start,end,mw", [f"NO2,{quarters},45"])

    def _metering(self, day):
        row = f"9999909919920,NO2,production,{day}T10:00,{day}T11:00,25"
        self.send("staff", "metering", "brp,zone,type,start,end,mwh", [row])

    def send(self, user, kind, header, rows):
        """As a provider's software does: again until there is an answer."""
        striking = threading.Thread(target=self.mischief.during_request) if self.mischief else None
        status, body = self.request(user, f"/api/v1/imports/{kind}/", "\n".join([header, *rows]), beside=striking)
        assert status == 201, body

    def request(self, user, path, body=None, beside=None):
        def attempt():
            if not (beside and beside.is_alive()):
                self.cluster.revive()
            server = http.client.HTTPConnection("127.0.0.1", self.cluster.ports[next(self.webs)], timeout=120)
            headers = {"Authorization": f"Token {self.cluster.tokens[user]}", "Content-Type": "text/csv"}
            try:
                server.request("POST" if body else "GET", path, body, headers)
                response = server.getresponse()
                return response.status < 500 and (response.status, response.read().decode())
            except http.client.HTTPException:
                return None
            finally:
                server.close()

        if beside:
            beside.start()
        answer = until(attempt, f"an answer from {path}")
        if beside:
            beside.join()
        return answer

    def _pass_time(self, to):
        cluster, everything = self.cluster, (*WORKERS, *WEBS, "redis")
        blackout = self.mischief and to == instant(f"{MONDAY - DAY}T07:50")  # across the first gate
        if blackout:
            cluster.kill(*everything, "postgres")
            cluster.start("postgres")
        without_redis = self.mischief and to in (instant(f"{MONDAY}T10:00"), instant(f"{MONDAY}T10:07:30"))
        if without_redis:  # while a quarter's heartbeats, and then its orders, fall due
            cluster.kill("redis")
        cluster.ask("UPDATE portal_installation SET market_time = %s", to)
        if blackout:
            cluster.start(*reversed(everything))
        elif self.mischief and not without_redis:
            self.mischief.during_job(to)
        until(lambda: self._at_rest(to), lambda: f"the jobs due by {to}: {cluster.ask(OPEN_JOBS, to)}")
        if without_redis:
            cluster.start("redis")

    def _at_rest(self, now):
        """True when no job is open, and a whole tick after that has found no more."""
        cluster = self.cluster
        if cluster.sql(OPEN_JOBS, now):
            return False
        known = cluster.sql("SELECT count(*) FROM portal_job")
        behind = now - timedelta(minutes=1)  # the next tick plans, and then moves it up again
        cluster.sql("UPDATE portal_installation SET planned_until = least(planned_until, %s)", behind)
        until(lambda: cluster.sql("SELECT planned_until FROM portal_installation") == [(now,)], "a tick")
        return cluster.sql("SELECT count(*) FROM portal_job") == known

    def bids(self):
        """What became of every bid."""
        found = {}
        for user, day in itertools.product(GROUPS, self.days):
            for row in json.loads(self.request(user, f"/api/v1/bids/?day={day}")[1])["results"]:
                found.setdefault((user, day, row["id"]), []).append((row["start"], row["status"], row["accepted_mw"]))
        return found

    def report(self, user):
        rows = csv.DictReader(io.StringIO(self.request(user, f"/api/v1/settlement/weeks/{WEEK}.csv")[1]))
        columns = ("start", "product", "direction", "kind", "quantity", "price", "amount")
        return sorted(tuple(row[name] for name in columns) for row in rows)


class Mischief:
    """The seed decides which fault strikes at which step. Where in a process it lands is up to the machine."""

    def __init__(self, cluster, seed):
        self.cluster, self.draw = cluster, random.Random(seed)
        self.struck, self._left = [], {}

    def during_request(self):
        pause, chosen = self.draw.uniform(0, 0.1), self.draw.random() < 0.4
        if chosen:
            time.sleep(pause)
            self._strike("request", [self.kill_web, self.kill_webs, self.kill_web_part, self.restart_postgres])

    def during_job(self, now):
        if self.draw.random() < 0.4:
            patience = time.monotonic() + 2
            claimed = "SELECT 1 FROM portal_job WHERE claimed_until IS NOT NULL"
            while time.monotonic() < patience and not self.cluster.ask(claimed):
                time.sleep(0.002)
            faults = [self.kill_worker, self.kill_workers, self.kill_beat_or_queue, self.restart_postgres]
            self._strike("job", [*faults, self.cluster.empty_redis, self.restart_redis])

    def _strike(self, kind, faults):
        """Each fault comes once before any comes again."""
        left = self._left[kind] = self._left.get(kind) or self.draw.sample(faults, len(faults))
        fault = left.pop()
        self.struck.append(fault.__name__)
        fault()

    def _restart(self, *names):
        self.cluster.kill(*names)
        self.cluster.start(*names)

    def kill_web(self):
        self._restart(self.draw.choice(WEBS))

    def kill_webs(self):
        self._restart(*WEBS)

    def kill_web_part(self):
        place = self.draw.choice([0, 5, 6])  # the front, or a process that takes small changes
        for name in WEBS:
            self.cluster.kill_part(name, lambda parts: parts[place % len(parts)])

    def kill_worker(self):
        self._restart(self.draw.choice(WORKERS))

    def kill_workers(self):
        self._restart(*WORKERS)

    def kill_beat_or_queue(self):
        place = self.draw.randrange(5)
        for name in WORKERS:
            self.cluster.kill_part(name, lambda parts: parts[place % len(parts)])

    def restart_postgres(self):
        self._restart("postgres")

    def restart_redis(self):
        self._restart("redis")

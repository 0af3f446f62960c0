"""A market week under faults comes out as an undisturbed one. `make faults SEED=n` replays a seed over seven days."""

import os
from collections import Counter

import pytest

from tests.faults.cluster import Cluster
from tests.faults.week import START, WEEK, Mischief, Week

SEED, DAYS = int(os.environ.get("FAULT_SEED", "1")), int(os.environ.get("FAULT_DAYS", "1"))
ONCE = {
    "clearings": "SELECT count(*) FROM capacity_clearing",
    "obligations": "SELECT count(*), sum(mw) FROM obligations_obligation",
    "selections": "SELECT start FROM activation_run ORDER BY 1",
    "orders": "SELECT quarter, party_id, mw, state FROM activation_order ORDER BY 1, 2",
    "heartbeats": "SELECT count(*) FROM activation_heartbeat",
    "invoices": "SELECT number, party_id, net FROM invoices_invoice ORDER BY 1",
    "missed jobs": "SELECT duty, key FROM portal_job WHERE state = 'missed'",
}


def play(logs, seed=None):
    cluster = Cluster(logs)
    try:
        cluster.install(START)
        mischief = None if seed is None else Mischief(cluster, seed)
        week = Week(cluster, DAYS, mischief)
        week.play()
        if mischief:
            print(f"\nSeed {seed}, {DAYS} days: {dict(Counter(mischief.struck))}. The logs are in {logs}")
        assert "holds to the cent" in cluster.command("audit", WEEK)
        cluster.command("check_log")
        bids = week.bids()
        assert set(bids) == week.acknowledged
        reports = {user: week.report(user) for user in ("fjellkraft", "elvekraft")}
        return {"bids": bids, **reports, **{name: cluster.ask(query) for name, query in ONCE.items()}}
    finally:
        cluster.remove()


@pytest.mark.slow
def test_faults_lose_no_bid_and_nothing_clears_orders_or_pays_twice(tmp_path):
    calm = play(tmp_path / "calm")
    assert {line[3] for line in calm["fjellkraft"] + calm["elvekraft"]} >= {"capacity", "energy", "imbalance"}
    assert (len(calm["selections"]), len(calm["orders"])) == (2 * DAYS, 4 * DAYS)  # 45 MW takes both bids of 30
    assert calm["invoices"]
    assert not calm["missed jobs"]
    assert play(tmp_path / "disturbed", SEED) == calm

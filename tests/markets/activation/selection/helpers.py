import json
from pathlib import Path

CASES = Path(__file__).parent / "cases"
NAMES = sorted(path.name.removesuffix(".result.json") for path in CASES.glob("*.result.json"))


def worked(prefix):
    """A worked case and its only optimal result."""
    (name,) = (name for name in NAMES if name.startswith(prefix))
    return tuple(json.loads((CASES / f"{name}{ending}").read_text()) for ending in (".json", ".result.json"))


def bid(name, mw, price, zone="NO1", direction="up", **more):
    return {"id": name, "zone": zone, "direction": direction, "mw": str(mw), "price": str(price), **more}


def case(needs, *bids, atc=None, **more):
    return {
        "market": "activation",
        "start": "2026-11-04T09:00:00Z",
        "process": "scheduled",
        "zones": [{"id": zone, "need": str(need), "day_ahead": "40"} for zone, need in needs.items()],
        "borders": [{"from": a, "to": b, "atc": str(mw)} for (a, b), mw in (atc or {}).items()],
        "bids": list(bids),
        **more,
    }

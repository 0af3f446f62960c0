"""Small cases, written briefly."""

import json
from pathlib import Path

CASES = Path(__file__).parent / "cases"
NAMES = sorted(path.name.removesuffix(".result.json") for path in CASES.glob("*.result.json"))


def worked(name):
    return tuple(json.loads((CASES / f"{name}{ending}").read_text()) for ending in (".json", ".result.json"))


def bid(name, mw, price, **more):
    return {"id": name, "zone": "A", "direction": "up", "hour": 0, "mw": str(mw), "price": str(price), **more}


def need(mw, **more):
    return {"zone": "A", "direction": "up", "start": 0, "end": 1, "mw": str(mw), **more}


def border(source, target, ntc, **more):
    return {"from": source, "to": target, "start": 0, "end": 1, "ntc": str(ntc), **more}


def group(max_duration, rest):
    return {"id": "g", "max_duration": max_duration, "rest": rest}


def auction(demand=(), bids=(), **more):
    return {"market": "capacity", "hours": 4, "zones": ["A", "B"], "demand": [*demand], "bids": [*bids], **more}

from markets.clearing.rules.case import read_case
from markets.clearing.rules.cuts import tightening
from markets.clearing.rules.improvement import improving
from markets.clearing.rules.model import build_model
from markets.clearing.rules.narrowing import Margins


def test_the_turns_end_where_rounding_puts_the_floor_above_the_optimum():
    place = {"zone": "NO2", "direction": "up"}
    case = {"market": "capacity", "product": "mFRR", "hours": 1, "zones": ["NO2"]}
    case["demand"] = [place | {"start": 0, "end": 1, "mw": "10"}]
    case["bids"] = [place | {"id": "a", "hour": 0, "mw": "20", "price": "5"}]
    model = build_model(read_case(case))
    relaxation = next(tightening(model.program, model.covers, lambda: 60))
    margins, seconds = Margins(relaxation), iter([60] * 100)
    margins.floor += 1e-9
    assert list(improving(model, margins, relaxation.vertex.x, lambda: next(seconds))) == []

"""The twelve Nordic bidding zones, which follow those of the day-ahead market (Art. 9(1))."""

EIC = {
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "FI": "10YFI-1--------U",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
}
ZONES = tuple(EIC)
ZONE_BY_EIC = {eic: zone for zone, eic in EIC.items()}

_ONWARD = {
    "NO1": ("NO2", "NO3", "NO5", "SE3"),
    "NO2": ("NO5", "DK1"),
    "NO3": ("NO4", "NO5", "SE2"),
    "NO4": ("SE1", "SE2"),
    "SE1": ("SE2", "FI"),
    "SE2": ("SE3",),
    "SE3": ("SE4", "FI", "DK1"),
    "SE4": ("DK2",),
    "DK1": ("DK2",),
}
BORDERS = tuple((a, b) for a, others in _ONWARD.items() for b in others)
NEIGHBOURS = {zone: frozenset(b if a == zone else a for a, b in BORDERS if zone in (a, b)) for zone in ZONES}


def country(zone: str) -> str:
    return zone[:2]

"""The shape of the simulated market. The zones and borders are real; demand and prices are made up, and small."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ZoneShape:
    company: str
    technology: str
    demand_mw: int  # of mFRR upward, by day
    capacity_price: int  # EUR per MW and hour
    day_ahead: int  # EUR/MWh


SHAPES = {
    "NO1": ZoneShape("Trollfoss Demo AS", "hydro", 110, 13, 68),
    "NO2": ZoneShape("Huldra Demo AS", "hydro", 160, 6, 64),
    "NO3": ZoneShape("Nøkken Demo AS", "hydro", 80, 8, 34),
    "NO4": ZoneShape("Draugen Vind Demo AS", "wind", 70, 5, 18),
    "NO5": ZoneShape("Fossegrim Demo AS", "hydro", 80, 5, 55),
    "SE1": ZoneShape("Vittra Demo AB", "hydro", 50, 5, 20),
    "SE2": ZoneShape("Bäckahäst Demo AB", "hydro", 60, 6, 22),
    "SE3": ZoneShape("Tomte Demo AB", "thermal", 170, 17, 52),
    "SE4": ZoneShape("Lindorm Demo AB", "wind", 90, 22, 70),
    "FI": ZoneShape("Tonttu Demo Oy", "hydro", 160, 12, 48),
    "DK1": ZoneShape("Havfrue Demo A/S", "wind", 100, 10, 78),
    "DK2": ZoneShape("Ellefolk Demo A/S", "thermal", 110, 19, 80),
}

# Near each border's real maximum, in MW. A border that is not named has 500.
NTC = {
    frozenset(pair): mw
    for pair, mw in {
        ("NO1", "NO2"): 2200,
        ("NO1", "SE3"): 2100,
        ("NO2", "DK1"): 1600,
        ("NO4", "SE2"): 250,
        ("SE1", "SE2"): 3300,
        ("SE1", "FI"): 1100,
        ("SE2", "SE3"): 7300,
        ("SE3", "SE4"): 2000,
        ("SE3", "FI"): 1200,
        ("SE4", "DK2"): 1300,
    }.items()
}


def level(hour: int, direction: str = "up") -> int:
    """Per cent of the usual price at this hour of the clock. Downward capacity is dear when upward is cheap."""
    up = 70 if hour < 6 or hour > 21 else 140 if hour in (7, 8, 9, 16, 17, 18) else 105
    return up if direction == "up" else 210 - up

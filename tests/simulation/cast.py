"""Who and what a story has to play with. Parties go by their users' names."""

from datetime import timedelta
from zoneinfo import ZoneInfo

OSLO = ZoneInfo("Europe/Oslo")
MINUTE, QUARTER, HOUR, DAY = (timedelta(minutes=n) for n in (1, 15, 60, 1440))

# Each station group's provider, first zone and first BRP. All of them produce.
GROUPS = {
    "NOKG90901": ("fjellkraft", "NO2", "fjellkraft"),
    "NOKG90902": ("elvekraft", "NO2", "elvekraft"),
    "FJELL-2": ("fjellkraft", "NO2", "fjellkraft"),
    "FJELL-3": ("fjellkraft", "NO1", "fjellkraft"),
    "ELVE-2": ("elvekraft", "NO1", "elvekraft"),
    "VIND-1": ("vindkraft", "NO2", "lyskraft"),
    "VIND-2": ("vindkraft", "NO3", "vindkraft"),
}
PLANT = "VIND-1"  # the group that is made of a registered plant, and so can change its BRP
PROVIDERS = ("fjellkraft", "elvekraft", "vindkraft")
BRPS = (*PROVIDERS, "lyskraft")
SWEDES = ("alv", "berg")
ZONES = ("NO2", "NO1", "NO3")
BORDERS = (("NO2", "NO1"), ("NO1", "NO3"), ("NO1", "SE3"))
AREAS = ("AREA-A", "AREA-B")  # grid areas in NO2


def owner(group):
    return GROUPS[group][0]


def day_of(instant):
    return instant.astimezone(OSLO).date()


def steps(start, end, step=QUARTER):
    return [start + n * step for n in range((end - start) // step)]

"""Which TSO a page belongs to. Norway's runs all but FCR, so a path is Norwegian unless it is listed here.

Menu links, tables to import and settings follow their paths. A shared page must show only the parties in scope.
"""

from fnmatch import fnmatchcase

NORWAY, SWEDEN = "NO", "SE"
BOTH = (NORWAY, SWEDEN)


def _tables(*kinds: str) -> list[str]:
    return [f"{root}/imports/{kind}/*" for kind in kinds for root in ("", "/api/v1")]


SWEDISH = ["/fcr/*", "/api/v1/fcr/*", "/api/v1/auctions/FCR-*", "/settings/fcr.*", *_tables("fcr-*")]
SHARED = [
    *(
        "/",
        "/act-for/",
        "/notices/*",
        "/audit/*",
        "/search/",
        "/jobs/*",
        "/tokens/*",
        "/settings/",
        "/imports/",
        "/developers/",
    ),
    *("/organisation/*", "/cases/*", "/evidence/*", "/standing/*", "/conditions/*", "/api/v1/exclusions/*"),
    *("/parties/", "/parties/*[0-9]/", "/parties/*/warn/", "/parties/*/exclude/"),
    *("/parties/warnings/*", "/parties/exclusions/*", "/moving-in/*", *_tables("parties", "users")),
    *("/api/v1/bids/", "/feeds/", "/api/v1/feeds/", "/obligations/", "/api/v1/obligations/"),
    *("/market/fcr/", "/market/mfrr/", "/market/imbalance/*", "/rules/*"),
    *("/settlement/", "/settlement/weeks/*", "/settlement/lines/*", "/settlement/runs/*", "/disputes/*"),
    *("/api/v1/settlement/weeks/*", "/closing/esett/", "/api/v1/settlement/esett/*"),
    *("/imbalance/*", "/api/v1/imbalances/", "/api/v1/trades/"),
    *_tables("trades", "plans", "structure", "metering", "area-exchange", "ramping", "imbalance-prices"),
    *("/sandbox/clock/", "/sandbox/progress/", "/sandbox/mailbox/", "/api/v1/sandbox/clock/"),
]


def section(number: str) -> str:
    """Cites Sweden's terms."""
    return f"FCR terms {number}"


def cite(country: str, article: str, swedish_section: str = "") -> str:
    """For what both TSOs do. Where Sweden's terms are silent, its parties get no citation."""
    return article if country == NORWAY else swedish_section and section(swedish_section)


def belongs_to(path: str, country: str) -> bool:
    """Whether the staff and the parties of this country's TSO may open the path."""
    if any(fnmatchcase(path, pattern) for pattern in SWEDISH):
        return country == SWEDEN
    return country == NORWAY or any(fnmatchcase(path, pattern) for pattern in SHARED)

"""Other names that users give the columns, in Norwegian and English. Case, spaces and punctuation do not count."""

import re
import unicodedata
from functools import lru_cache

from portal.reading.source import Cell, as_text

LONGEST_HEADING = 100
_LETTERS = str.maketrans({"æ": "ae", "ø": "o", "å": "a", "€": " eur "})
_NAMES = {
    "start": "fra, from, starttid, start time, starttidspunkt, fra tid, fra dato, from date, start date, startdato, "
    "fra kl, tid, tidspunkt, time, timestamp, begin, delivery start, period start, leveringsstart, periodestart",
    "end": "til, to, slutt, sluttid, slutt tid, end time, sluttidspunkt, til tid, til dato, to date, end date, "
    "sluttdato, til kl, stopp, stop, until, delivery end, period end, leveringsslutt, periodeslutt",
    "id": "bud id, bid id, bud, bid, budnummer, bud nr, referanse, reference, ref, transfer id, overførings id",
    "product": "produkt, reserve, reserveprodukt",
    "station_group": "stasjonsgruppe, stasjon, gruppe, group, reguleringsobjekt",
    "direction": "retning, reguleringsretning",
    "zone": "sone, budområde, budsone, område, prisområde, elspotområde, area, bidding zone, price area, delivery area",
    "mw": "volum, volume, kvantum, quantity, mengde, effekt, power, kapasitet, capacity, behov, demand, need",
    "mwh": "energi, energy, volum, volume, kvantum, quantity, mengde",
    "price": "pris, budpris, bid price, spotpris, spot price, day-ahead price",
    "min_mw": "min, minimum, minimum mw, mw min, minste mw, min volum, minstevolum, minste volum, minimumsvolum, "
    "minstekvantum, min volume, minimum volume, minimum quantity",
    "block": "blokk, blokkbud, block bid",
    "curve": "kurve, budkurve, bid curve",
    "link": "kobling, kopling, lenke",
    "limit_group": "begrensningsgruppe, grensegruppe",
    "max_duration": "maks varighet, maksimal varighet, maksvarighet, varighet, maximum duration",
    "rest": "hviletid, hvile, rest time, resting time",
    "direct": "direkte, direkteaktivering, direkte aktivering, direct activation",
    "metering_point": "målepunkt, målepunkt id, målepunktnummer, metering point id, mpid, gsrn",
    "name": "navn",
    "kind": "type, art, kategori, ressurstype, category",
    "type": "art, kategori, kind, category",
    "technology": "teknologi",
    "brp": "balanseansvarlig, balanseansvarlig aktør, balance responsible, balance responsible party",
    "up_mw": "opp mw, opp, up, mw opp, mw up, oppregulering",
    "down_mw": "ned mw, ned, down, mw ned, mw down, nedregulering",
    "flexibility_group": "fleksibilitetsgruppe, fleksgruppe",
    "grid_area": "nettområde, nettavregningsområde, mga",
    "from_group": "fra gruppe, fra stasjonsgruppe, from station group",
    "to_group": "til gruppe, til stasjonsgruppe, to station group",
    "counterparty": "motpart",
    "side": "kjøp/salg, buy/sell",
    "from": "fra, fra sone, fra område, fra budområde, from zone, from area",
    "to": "til, til sone, til område, til budområde, to zone, to area",
    "ntc": "overføringskapasitet",
    "atc": "tilgjengelig kapasitet, ledig kapasitet",
    "cost": "kostnad, kost",
    "day": "dag, dato, date, døgn, leveringsdag, delivery day, delivery date",
    "day_ahead": "spotpris, spot, spot price, day-ahead price, døgnmarkedspris",
    "up_price": "opp pris, pris opp, oppreguleringspris, price up",
    "down_price": "ned pris, pris ned, nedreguleringspris, price down",
    "up_mwh": "opp mwh, mwh opp, volum opp",
    "down_mwh": "ned mwh, mwh ned, volum ned",
    "lowest_up_bid": "laveste oppbud, laveste bud opp",
    "highest_down_bid": "høyeste nedbud, høyeste bud ned",
    "tso": "systemansvarlig, systemoperatør",
    "import_mwh": "import",
    "export_mwh": "export, eksport, eksport mwh",
    "value_up": "verdi opp",
    "value_down": "verdi ned",
    "from_tso": "fra tso",
    "to_tso": "til tso",
    "from_price": "fra pris, pris fra",
    "to_price": "til pris, pris til",
    "from_share": "fra andel, andel",
    "hz": "frekvens, frequency",
}
OTHER_NAMES = {name: tuple(others.split(", ")) for name, others in _NAMES.items()}


def words(heading: Cell, longest: int = LONGEST_HEADING) -> list[str]:
    return list(_words(as_text(heading)[:longest]))


@lru_cache(maxsize=1024)  # a sender repeats its headings, which would be most of the work on a table of one row
def _words(heading: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold().translate(_LETTERS)))


def folded(heading: Cell) -> str:
    return "".join(words(heading))

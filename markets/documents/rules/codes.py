"""Codes of the Nordic CIM profile that more than one document uses."""

from enum import StrEnum

from portal.rules.products import Direction

IEC = "urn:iec62325.351:tc57wg16:"
NORDIC_MARKET_AREA = "10Y1001A1001A91G"
NORWAY = "10YNO-0--------C"
STATNETT = "10X1001A1001A38Y"
EIC_SCHEME = "A01"
GLN_SCHEME = "A10"
NORWEGIAN_SCHEME = "NNO"
AFRR_PROCESS = "A51"
MFRR_PROCESS = "A47"
ENERGY_AUCTION = "MFRR_ENERGY_ACTIVATION_MARKET"
MFRR_D_REASON = "Z74"

DIRECTIONS = {"A01": Direction.UP, "A02": Direction.DOWN}
DIRECTION_CODES = {direction: code for code, direction in DIRECTIONS.items()}


class Role(StrEnum):
    SYSTEM_OPERATOR = "A04"
    RESERVE_ALLOCATOR = "A34"
    AGENT = "A39"
    BSP = "A46"


class Purpose(StrEnum):
    BALANCING = "B49"
    SYSTEM_REGULATION = "B22"

"""The reserve products and directions, spelled as the interfaces spell them."""

from enum import StrEnum


class Product(StrEnum):
    AFRR = "aFRR"
    MFRR = "mFRR"
    MFRR_D = "mFRR-D"


class Direction(StrEnum):
    UP = "up"
    DOWN = "down"


class Market(StrEnum):
    CAPACITY = "capacity"
    ENERGY = "energy"


class Fcr(StrEnum):
    """Sweden's products. They stand apart from `Product`, whose members share a station group's capacity."""

    N = "FCR-N"
    D_UP = "FCR-D up"
    D_DOWN = "FCR-D down"

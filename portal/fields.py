"""Exact decimals, stored as scaled integers: SQLite would keep a DecimalField as a float."""

from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar

from django.db import models
from django.db.models.expressions import Combinable

from portal.web.forms import NumberField

_Set = TypeVar("_Set", contravariant=True)
_Get = TypeVar("_Get", covariant=True)

if TYPE_CHECKING:

    class _Field(models.Field[_Set, _Get]): ...
else:

    class _Field(models.Field):
        def __class_getitem__(cls, _: Any) -> type:
            return cls


class ExactField(_Field[_Set, _Get]):
    """Sums exactly on both databases. Rounding is the rules' job, so extra digits are a bug and raise."""

    _pyi_private_set_type: Decimal | int | Combinable
    _pyi_private_get_type: Decimal
    _pyi_lookup_exact_type: Decimal | int
    empty_strings_allowed = False

    def __init__(self, *args: Any, places: int, **kwargs: Any) -> None:
        self.places = places
        self.scale = 10**places
        super().__init__(*args, **kwargs)

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        return name, path, args, {**kwargs, "places": self.places}

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def from_db_value(self, value: int | None, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value).scaleb(-self.places)

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> int | None:
        if value is None:
            return None
        if isinstance(value, float):
            raise TypeError(f"{self.name} takes no float: {value}")
        scaled = Decimal(value) * self.scale
        if scaled != (whole := int(scaled)):
            raise ValueError(f"{self.name} holds {self.places} decimals, and {value} has more")
        return whole

    def get_db_prep_save(self, value: Any, connection: Any) -> Any:
        """Two calls shorter than Django's way, which counts in a large import."""
        return value if hasattr(value, "as_sql") else self.get_prep_value(value)

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return super().formfield(**{"form_class": NumberField, "decimal_places": self.places, **kwargs})

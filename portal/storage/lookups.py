"""Long lists of ids or names in a query."""

import json
from functools import cached_property
from typing import Any

from django.db import models
from django.db.models.expressions import RawSQL


@models.Field.register_lookup
class Among(models.Lookup):
    """As `__in`, but they go as one parameter. Django prepares each by itself, and a statement takes only so many."""

    lookup_name, prepare_rhs = "among", False

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, params = self.process_lhs(compiler, connection)
        return f"{column} = ANY(%s)", (*params, list(self.rhs))

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, params = self.process_lhs(compiler, connection)
        return f"{column} IN (SELECT value FROM json_each(%s))", (*params, json.dumps(list(self.rhs)))


class Ids(tuple[int, ...]):
    """For `__in` in query after query, as a scope is. They are written out once."""

    @cached_property
    def _sql(self) -> str:
        return ", ".join(f"{pk:d}" for pk in self)

    def resolve_expression(self, *_args: Any, **_kwargs: Any) -> RawSQL:
        return RawSQL(self._sql, (), output_field=models.BigIntegerField())

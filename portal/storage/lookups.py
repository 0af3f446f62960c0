"""`field__among`: as `__in`, for any number of ids or names."""

import json
from typing import Any

from django.db import models


@models.Field.register_lookup
class Among(models.Lookup):
    """They go as one parameter. `__in` prepares each value by itself, and a statement takes only so many."""

    lookup_name, prepare_rhs = "among", False

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, params = self.process_lhs(compiler, connection)
        return f"{column} = ANY(%s)", (*params, list(self.rhs))

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, params = self.process_lhs(compiler, connection)
        return f"{column} IN (SELECT value FROM json_each(%s))", (*params, json.dumps(list(self.rhs)))

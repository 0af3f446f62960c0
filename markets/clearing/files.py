"""Cases and results as files, for the `clear` and `verify` commands."""

import json
from collections import Counter
from importlib import import_module
from types import ModuleType
from typing import Any

from markets.clearing.rules.fields import Fields, shown
from portal.management.offline import read_file
from portal.rules.refusals import Refusal, Refused, gettext_noop, refuse_any

# A case's `market`, and the module with its `clear` and `verify`
ENGINES = {
    "activation": "markets.activation.selection.rules",
    "capacity": "markets.clearing.rules",
}


def read_json(path: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Readers differ on which of two equal keys counts, so a checked file could be read in another way."""
        if len(data := dict(pairs)) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            message = gettext_noop("%(path)s has the key %(key)s twice in one object")
            raise Refused(Refusal(message, {"path": path, "key": shown(key)}))
        return data

    try:
        return json.loads(read_file(path), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        message = gettext_noop("%(path)s is not JSON: %(cause)s (line %(line)s, column %(column)s)")
        args = {"cause": error.msg, "line": error.lineno, "column": error.colno}
    except UnicodeDecodeError as error:
        message, args = gettext_noop("%(path)s is not UTF-8 text (byte %(byte)s)"), {"byte": error.start}
    except (ValueError, RecursionError):
        message, args = gettext_noop("%(path)s holds a number too long, or is nested too deeply, to be read"), {}
    raise Refused(Refusal(message, {"path": path, **args}))


def engine_for(case: Any) -> ModuleType:
    faults: list[Refusal] = []
    market = Fields(case, "case", faults).choice("market", ENGINES)
    refuse_any(faults)
    return import_module(ENGINES[market])

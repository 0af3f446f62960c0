"""Which files are taken as evidence."""

from collections.abc import Iterator

from portal.rules.refusals import Refusal, gettext_noop

MAX_MB = 10
MAX_FILES = 60  # in one case
_ZIP, _JPEG = b"PK\x03\x04", b"\xff\xd8\xff"
SIGNATURES = {"pdf": b"%PDF-", "png": b"\x89PNG", "jpg": _JPEG, "jpeg": _JPEG, "docx": _ZIP, "xlsx": _ZIP}
TYPES = (*SIGNATURES, "csv", "txt")


def file_faults(name: str, content: bytes) -> Iterator[Refusal]:
    ending = name.rpartition(".")[2].lower()
    args = {"name": name, "types": ", ".join(TYPES), "type": ending, "limit": MAX_MB}
    if len(content) > MAX_MB * 2**20:
        yield Refusal(gettext_noop("“%(name)s” is larger than %(limit)s MB"), args, column="file")
    if not content:
        yield Refusal(gettext_noop("“%(name)s” is empty"), args, column="file")
    elif ending not in TYPES:
        yield Refusal(gettext_noop("“%(name)s” is not one of the types %(types)s"), args, column="file")
    elif not content.startswith(SIGNATURES.get(ending, b"")):
        yield Refusal(gettext_noop("“%(name)s” is not really a %(type)s file"), args, column="file")

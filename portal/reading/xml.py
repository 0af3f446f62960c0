"""XML from outside: no DTD, no entities, no network, and no comment that could split a value in two."""

import codecs
import re

from lxml import etree

from portal.reading.limits import MAX_BYTES, MAX_XML_TAGS, check_size
from portal.rules.refusals import Refusal, Refused, gettext_noop

_NO_DTD = Refusal(gettext_noop("The document has a DOCTYPE declaration, which is not allowed. Remove it."))
_ENCODING = re.compile(rb"[^<]*<\?xml[^>]*?encoding\s*=\s*[\"']([^\"']*)")
_COUNTABLE = re.compile(
    rb"utf-?(?:8|16|32).{0,3}|iso.{0,9}|latin-?\d|(?:windows-|cp)125\d|(?:us-)?ascii", re.IGNORECASE
)


def looks_like_xml(data: bytes) -> bool:
    return data[:1024].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<")


def parse_xml(data: bytes, max_bytes: int = MAX_BYTES) -> etree._Element:
    """The document's root element, or `Refused` with the line of the fault."""
    check_size(data, max_bytes)
    # An attribute or a reference to an entity takes as much memory as an element.
    if sum(map(data.count, (b"<", b"=", b"&"))) - data.count(b"</") > MAX_XML_TAGS:
        message = gettext_noop("The document has more than %(limit)s tags and attributes. Split it into smaller ones.")
        raise Refused(Refusal(message, {"limit": MAX_XML_TAGS}))
    if not looks_like_xml(data):
        raise Refused(Refusal(gettext_noop("The file is not an XML document.")))
    if (declared := _ENCODING.match(data[:1024].replace(b"\x00", b""))) and not _COUNTABLE.fullmatch(declared[1]):
        raise Refused(Refusal(gettext_noop("The document declares an encoding that is not read. Send it as UTF-8.")))
    parser = etree.XMLParser(
        resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(_declaration_first(data), parser)
    except etree.XMLSyntaxError as error:
        if b"<!DOCTYPE" in data:
            raise Refused(_NO_DTD) from None
        message = gettext_noop("The document is not well-formed XML: %(cause)s")
        cause = " ".join(str(error.msg).split())[:200]
        raise Refused(Refusal(message, {"cause": cause}, row=error.lineno or None)) from None
    if root.getroottree().docinfo.doctype:
        raise Refused(_NO_DTD)
    return root


def local_name(element: etree._Element) -> str:
    """The tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def _declaration_first(data: bytes) -> bytes:
    """Pasting often leaves blank lines above the declaration, where XML allows none."""
    stripped = data.removeprefix(codecs.BOM_UTF8).lstrip()
    return stripped if stripped.startswith(b"<?xml") else data

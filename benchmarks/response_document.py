"""A provider's response, made as its software makes it: the order, turned round."""

from collections.abc import Mapping
from datetime import datetime

from lxml import etree

from portal.rules.markettime import iso


def write_response(order: bytes, *, id: str, at: datetime, refused: Mapping[str, str] | None = None) -> bytes:
    """Confirms every line but those in `refused`, which gives a reason by bid id."""
    root = etree.fromstring(order)
    space = f"{{{root.nsmap[None]}}}"
    head = {etree.QName(element).localname: element for element in root}
    head["mRID"].text, head["type"].text, head["createdDateTime"].text = id, "A41", iso(at)
    for part in ("mRID", "marketRole.type"):
        sender, receiver = (head[f"{side}_MarketParticipant.{part}"] for side in ("sender", "receiver"))
        sender.tag, receiver.tag = receiver.tag, sender.tag
        root.insert(root.index(sender), receiver)
        root.insert(root.index(head["createdDateTime"]), sender)
    for series in root.iter(f"{space}TimeSeries"):
        etree.strip_elements(series, f"{space}Reason")
        why = (refused or {}).get(series.findtext(f"{space}mRID", ""))
        next(series.iter(f"{space}marketObjectStatus.status")).text = "A07" if why is None else "A11"
        if why is not None:
            reason = etree.SubElement(series, f"{space}Reason")
            etree.SubElement(reason, f"{space}code").text = "B59"
            etree.SubElement(reason, f"{space}text").text = why
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8")

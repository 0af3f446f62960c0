import pytest

from portal.reading.xml import local_name, parse_xml
from portal.rules.refusals import Refused


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_comment_does_not_split_a_value(encoding):
    root = parse_xml('<?xml version="1.0"?><mw xmlns="urn:x">1<!---->0<?note?>0</mw>'.encode(encoding))
    assert (local_name(root), root.text) == ("mw", "100")


def test_blank_lines_above_the_declaration_are_forgiven():
    assert parse_xml(b'\r\n <?xml version="1.0"?><a/>').tag == "a"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY x "1">]><a>&x;</a>', "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY x "1">]><a>&x;</a>'.encode("utf-16"), "DOCTYPE"),
        (b"<a>\n<b></a>", "not well-formed XML: .*line 2"),
        (b"<a>" * 300 + b"</a>" * 300, "not well-formed"),
        (b'<?xml version="1.0" encoding="nonsense"?><a/>', "encoding that is not read"),
        (b"id,mw", "not an XML document"),
        (b" ", "empty"),
        (b"<a>" + b" " * 5000 + b"</a>", "larger than"),
    ],
    ids=range(8),
)
def test_a_refused_document_names_the_cause(data, cause):
    with pytest.raises(Refused, match=cause):
        parse_xml(data, max_bytes=5000)

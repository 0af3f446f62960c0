"""Runs a Schematron whose tests are XPath 2 and call XSLT functions, which lxml cannot."""

from lxml import etree, isoschematron
from saxonche import PySaxonProcessor

XSL = "http://www.w3.org/1999/XSL/Transform"


def checker(path):
    """Gives a function from a document to the ids of the assertions that it fails."""
    schema = etree.parse(path)
    functions = schema.findall(f"{{{XSL}}}function")
    del schema.getroot().attrib["queryBinding"]  # lxml's compiler only copies the expressions
    compiled = etree.fromstring(bytes(isoschematron.iso_svrl_for_xslt1(schema)))
    compiled.set("version", "2.0")
    compiled.extend(functions)
    saxon = PySaxonProcessor(license=False)
    rules = saxon.new_xslt30_processor().compile_stylesheet(stylesheet_text=etree.tostring(compiled).decode())

    def broken(xml):
        report = rules.transform_to_string(xdm_node=saxon.parse_xml(xml_text=xml))
        return etree.fromstring(report.encode()).xpath("//*[local-name()='failed-assert']/@id")

    return broken

"""Forms as a browser sends them."""

from lxml import html


def form_on(response, action=None):
    """The hidden fields of the page's own form, or of the one that goes to `action`."""
    path = f"//form[@action='{action}']" if action else "//main//form[@method='post']"
    form = html.fromstring(response.content).xpath(path)[0]
    values = {}
    for field in form.xpath(".//input[@type='hidden']"):
        values.setdefault(field.name, []).append(field.get("value"))
    return values

"""Every relative link in the README and the manual leads to a file, and its anchor to a heading."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub names them: lower case, no punctuation, and a number on a repeated heading."""
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE)
    names = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {f"{name}-{earlier}" if (earlier := names[:n].count(name)) else name for n, name in enumerate(names)}


def broken(page):
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def test_every_relative_link_resolves():
    assert [f"{page.relative_to(ROOT)}: {link}" for page in PAGES for link in broken(page)] == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text(
        "# Fees (Art. 102)\n## Bids\n## Bids\n```sh\n# comment [a](code.md)\n```\n"
        "[a](#fees-art-102) [a](a.md#bids-1) [a](https://example.org/#x)\n"
        "![a](gone.png) [a](a.md#bids-2) [a](#comment)\n"
    )
    assert list(broken(page)) == ["gone.png", "a.md#bids-2", "#comment"]

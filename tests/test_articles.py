"""The table from articles to code names only what exists, and leaves no article out."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs/articles.md").read_text()


def rows(text):
    cells = ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if line.startswith("| "))
    return [row for row in cells if row[2] != "code"]


def test_every_file_that_is_named_exists():
    named = [
        folder / path
        for *_, code, test in rows(PAGE)
        for folder, cell in ((ROOT, code), (ROOT / "tests", test))
        for path in re.findall("`(.+?)`", cell)
    ]
    assert named and [path for path in named if not path.exists()] == []


def test_every_article_of_norways_terms_has_a_row():
    found = set()
    for articles, *_ in rows(PAGE.partition("## Between TSOs")[0]):
        for part in articles.split(", "):
            first, _, last = re.sub(r"-?\(\w+\)", "", part).partition("-")
            found |= {str(n) for n in range(int(first), int(last) + 1)} if last else {first}
    assert found == {"8a", *map(str, range(1, 105))}

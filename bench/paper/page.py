"""The tables of docs/paper.md, each of which stands between two comments that name it."""

from collections.abc import Mapping

from bench.paper.cache import ROOT

PAGE = ROOT / "docs" / "paper.md"
FIGURES = ROOT / "docs" / "figures"


def with_tables(text: str, tables: Mapping[str, str]) -> str:
    """Replace whatever stands between <!-- name --> and <!-- end of name --> with the table of that name."""
    for name, table in tables.items():
        before, opening, rest = text.partition(f"<!-- {name} -->")
        _, closing, after = rest.partition(f"<!-- end of {name} -->")
        if not closing:
            raise ValueError(f"the page has no pair of comments for the table {name!r}")
        text = f"{before}{opening}\n\n{table}\n\n{closing}{after}"
    return text

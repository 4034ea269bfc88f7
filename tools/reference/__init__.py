"""Writes the manual's generated pages.

`python -m tools.reference` writes the reference pages from the declarations. Given the names of
studies, it runs them at full size and writes their pages of results.
"""

from pathlib import Path

from tools.reference.protocol import protocol_page
from tools.reference.settings import settings_page

DOCS = Path(__file__).parents[2] / "docs"


def pages() -> dict[Path, str]:
    return {DOCS / "reference.md": protocol_page(), DOCS / "settings-reference.md": settings_page()}

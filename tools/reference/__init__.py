"""Writes the reference pages from the declarations: `python -m tools.reference`."""

from pathlib import Path

from tools.reference.protocol import protocol_page
from tools.reference.settings import settings_page

DOCS = Path(__file__).parents[2] / "docs"


def pages() -> dict[Path, str]:
    return {DOCS / "reference.md": protocol_page(), DOCS / "settings-reference.md": settings_page()}

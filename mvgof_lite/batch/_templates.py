"""The templates of the site's pages."""

from pathlib import Path
from typing import Any

import jinja2

from ..reproduction.records import checksum

_LOADER = jinja2.FileSystemLoader(Path(__file__).parent)
_ENVIRONMENT = jinja2.Environment(loader=_LOADER, autoescape=True, trim_blocks=True)


def render(template: str, **values: Any) -> str:
    """A page ends with its own checksum, since the report belongs to no one paper's run.json."""
    page = _ENVIRONMENT.get_template(f"{template}.html.j2").render(**values)
    return page + _seal(page.encode(errors="replace"))


def is_intact(page: bytes) -> bool:
    return page.endswith(_seal(page[: -len(_seal(b""))]).encode())


def _seal(content: bytes) -> str:
    return f"<!-- sha256 {checksum(content)} -->"

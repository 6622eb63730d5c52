"""The templates of the site's pages."""

from pathlib import Path
from typing import Any

import jinja2

_LOADER = jinja2.FileSystemLoader(Path(__file__).parent)
_ENVIRONMENT = jinja2.Environment(loader=_LOADER, autoescape=True, trim_blocks=True)


def render(template: str, **values: Any) -> str:
    return _ENVIRONMENT.get_template(f"{template}.html.j2").render(**values)

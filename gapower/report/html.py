"""Self-contained pages. Everything that goes into a template is escaped unless it is marked as markup."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gapower.report.words import number


def render_page(template: str, **values: Any) -> bytes:
    pages = Environment(
        loader=PackageLoader("gapower.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = number
    return pages.get_template(template).render(values).encode(errors="replace")

"""Self-contained pages. Everything that goes into a template is escaped unless it is marked as markup."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gapower.report.words import number, percent


def render_page(template: str, **values: Any) -> bytes:
    return render_text(template, **values).encode(errors="replace")


def render_text(template: str, **values: Any) -> str:
    return _pages().get_template(template).render(values)


def still_map(drawn: dict[str, Any]) -> str:
    return str(vars(_pages().get_template("still.html").module)["still_map"](drawn))


@cache
def _pages() -> Environment:
    loader = PackageLoader("gapower.report")
    pages = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters |= {"number": number, "percent": percent}
    # For files that are not templates.
    pages.globals["verbatim"] = lambda name: Markup(loader.get_source(pages, name)[0])
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages

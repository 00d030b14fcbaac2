"""Numbers as people write them."""

import re
import unicodedata
from decimal import Decimal

_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-") | {"\u2019": "'"})
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[ '{group}][0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
        rf"|(?=[{point}][0-9]))(?:[{point}][0-9]*)?(?:[eE][-+]?[0-9]{{1,3}})?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
# Most cells, which are spared the rest. Three decimals could be thousands.
_UNAMBIGUOUS = re.compile(r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")


def readings(text: str) -> dict[str, Decimal]:
    """The value of `text` under each decimal mark, "point" or "comma", with which it is a number."""
    if _UNAMBIGUOUS.fullmatch(text):
        return {"point": Decimal(text)} if "." in text else dict.fromkeys(_FORMS, Decimal(text))
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_MINUS)
    # Spreadsheets force text with a leading apostrophe or ="...".
    text = text.removeprefix("'").removeprefix('="').removesuffix('"')
    found = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(text):
            digits = re.sub("[ ',]" if mark == "point" else "[ '.]", "", text).replace(",", ".")
            if digits.count(".") <= 1:
                found[mark] = Decimal(digits)
    return found

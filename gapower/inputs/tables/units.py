"""Units and currencies, by the words and symbols that tables use for them.

Scales are decimal, so that 0.252 kA and 252 A are the same number to the last bit.
"""

import re
from decimal import Decimal
from typing import NamedTuple

_ONE = Decimal(1)


class Unit(NamedTuple):
    """Such as a thousand euros (`scale`) for 1000 m (`per`). Its `kind` is then "money/length"."""

    kind: str
    scale: Decimal = _ONE
    per: Decimal = _ONE
    currency: str = ""
    text: str = ""

    def factor_to(self, other: "Unit") -> Decimal:
        return self.scale * other.per / (self.per * other.scale)

    @property
    def is_plain(self) -> bool:
        """Metric, or a major currency. Of two columns that differ only in their unit, the plain one is read."""
        metric = all(part.normalize().as_tuple().digits == (1,) for part in (self.scale, self.per))
        return metric and self.currency in ("", "cny", "rmb", "usd", "eur", "gbp", "$", "€", "£", "¥", "元")


# Spellings are in lower case and without accents, so "mw" is a megawatt and "mh" a millihenry: the other
# readings do not occur in a distribution network.
_SPELLINGS = {
    "length": {
        "1": "m metre metres meter meters metro metros mtr mtrs mts lfm 米",
        "1000": "km kms kilometre kilometres kilometer kilometers kilometro kilometros quilometros 千米 公里",
        "0.01": "cm centimetres centimeters",
        "0.001": "mm millimetres millimeters",
        "0.0254": "inch inches",
        "0.3048": "ft foot feet fuss pieds pies lf",
        str(Decimal(1200) / 3937): "ftus usft",
        "0.9144": "yd yds yard yards",
        "304.8": "kft mft",
        "1609.344": "mi mile miles milla millas milha milhas meile meilen",
        "1852": "nmi",
    },
    "area": {"1": "mm2 sqmm mmsq qmm 平方毫米", "100": "cm2", "645.16": "in2 sqin", "0.5067074791": "kcmil mcm kcm"},
    "gauge": {"1": "awg"},
    "angle": {"1": "° deg degree degrees degres grad grados graus dd dms 度", "57.29577951308232": "rad radians"},
    "active": {
        "0.001": "w watt watts 瓦",
        "1": "kw kwe kwp kwel kilowatt kilowatts 千瓦",
        "1000": "mw mwe mwp mwel megawatt megawatts 兆瓦",
        "1000000": "gw gigawatt gigawatts",
        "0.7457": "hp horsepower",
        "0.73549875": "ps cv",
    },
    "apparent": {"0.001": "va 伏安", "1": "kva 千伏安", "1000": "mva 兆伏安"},
    "reactive": {"0.001": "var 乏", "1": "kvar kvars 千乏", "1000": "mvar mvars 兆乏"},
    "current": {"1": "a amp amps ampere amperes amperios 安 安培", "1000": "ka kiloamps 千安"},
    "resistance": {"1": "ω ohm ohms ohmios 欧 欧姆", "0.001": "mω mohm mohms milliohm milliohms", "1e-6": "μω uohm"},
    "inductance": {"1000": "h henry", "1": "mh millihenry", "0.001": "μh uh", "1e-6": "nh"},
    "capacitance": {"1": "nf", "1000": "μf uf"},
    "time": {"1": "h hr hrs hour hours std stunden heures horas 小时"},
    "voltage": {"0.001": "v volt volts 伏", "1": "kv 千伏"},
    "ratio": {"0.01": "% percent pct", "1": "pu"},
    # Known only so that they are never taken for something else.
    "energy": {"1": "wh kwh mwh gwh twh kvah mvah kvarh kj mj gj btu mmbtu therms 千瓦时"},
    "period": {"1": "year yr annum month week day jahr monat tag an mois jour ano mes dia 年 月"},
    "other": {"1": "m2 km2 ft2 kg hz kω kohm cent cents ct pence furlong furlongs chains fathoms"},
}
ATOMS: dict[str, list[Unit]] = {}
for _kind, _by_scale in _SPELLINGS.items():
    for _scale, _words in _by_scale.items():
        for _word in _words.split():
            ATOMS.setdefault(_word, []).append(Unit(_kind, Decimal(_scale), text=_word))

MULTIPLIERS = {
    word: Decimal(factor)
    for factor, words in {
        "100": "hundred hundreds 百",
        "1000": "thousand thousands tausend tsd millier milliers milhares 千",
        "10000": "万",
        "100000": "lakh lakhs",
        "1000000": "million millions millionen mio mn millones milhoes 百万",
        "10000000": "crore crores",
    }.items()
    for word in words.split()
}
# These multiply money only: elsewhere they are metres or miles.
MONEY_MULTIPLIERS = dict.fromkeys(["k", "t", "mil", "miles"], Decimal(1000)) | {"m": Decimal(10**6)}
PER = {"per", "je", "pro", "par", "por", "每"}
# East is "Ost" in German and west is "Ouest" in French, so a lone O is no hemisphere.
HEMISPHERES = {
    word: Unit(kind, Decimal(sign), text=word)
    for kind, sign, words in (
        ("latitude", 1, "n north nord norte 北 北纬"),
        ("latitude", -1, "s south sud sur sul 南 南纬"),
        ("longitude", 1, "e east ost este leste 东 东经"),
        ("longitude", -1, "w west ouest oeste 西 西经"),
    )
    for word in words.split()
}

_CODES = """aed afn aoa ars aud bdt bgn bif bob brl bwp cad cdf chf clp cny cop crc czk dkk dop dzd egp etb eur gbp ghs
gmd gnf gtq hkd hnl htg huf idr ils inr iqd irr isk jod jpy kes khr krw kzt lkr lrd lsl mad mga mmk mnt mwk mxn myr
mzn nad ngn nio nok npr nzd pen pgk php pkr pln pyg qar ron rsd rub rwf sar sdg sek sgd sle ssp szl thb tnd try twd
tzs uah ugx usd uyu uzs vnd xaf xof yer zar zmw"""
# What each name or sign may stand for.
CURRENCIES = {code: {code.upper()} for code in _CODES.split()} | {
    word: set(codes.split())
    for words, codes in {
        "€ euro euros": "EUR",
        "£": "GBP EGP SSP",
        "$ dollar dollars": "USD AUD CAD NZD SGD HKD TWD MXN ARS CLP COP DOP UYU BRL NAD LRD",
        "us$": "USD",
        "r$ reais": "BRL",
        "¥": "CNY JPY",
        "元 rmb yuan 人民币": "CNY",
        "₹ rs rupees": "INR PKR LKR NPR",
        "₦ naira": "NGN",
        "ksh": "KES",
        "fcfa cfa": "XOF XAF",
    }.items()
    for word in words.split()
}


_SYMBOLS = "W kW MW GW VA kVA MVA Mvar A kA mH nF V kV Wh kWh MWh GWh BTU AWG MCM ftUS Ω mΩ " + _CODES.upper()
_AS_WRITTEN = {symbol.casefold(): symbol for symbol in _SYMBOLS.split()}


def as_written(word: str) -> str:
    return _AS_WRITTEN.get(word, word)


def money(word: str) -> Unit | None:
    """A currency, perhaps with a multiplier joined on, as in kEUR or 万元."""
    if word in CURRENCIES:
        return Unit("money", currency=word, text=word)
    joined = re.fullmatch(r"([kmt]|百万|[百千万])(.+)", word)
    if joined and joined[2] in CURRENCIES:
        return Unit("money", (MULTIPLIERS | MONEY_MULTIPLIERS)[joined[1]], currency=joined[2], text=word)
    return None


def may_be_one_currency(first: str, second: str) -> bool:
    ones, others = (CURRENCIES.get(name.casefold(), {name.upper()}) for name in (first, second))
    return bool(ones & others)

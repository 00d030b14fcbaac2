"""The columns of each table, and the English and Chinese headers and units that name them."""

import re
import unicodedata
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Column:
    names: str
    # Scale by unit; "" accepts a header with no unit. A text column has none.
    units: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    name: str
    columns: dict[str, Column]
    max_rows: int


def _units(**by_scale: str) -> dict[str, str]:
    scales = {"milli": "0.001", "one": "1", "kilo": "1000", "myriad": "10000"}
    return {unit.strip("-"): scales[scale] for scale, units in by_scale.items() for unit in units.split()}


_METRES, _KILOMETRES = "m metres meters metre meter 米", "km kilometres kilometers 千米 公里"
_DEGREES = _units(one="- deg degree degrees ° 度 dd wgs84 °e °n")
_KVA = _units(milli="va", one="kva 千伏安", kilo="mva 兆伏安")
_OHMS = _units(one="ohmperkm ohmsperkm ωperkm 欧per千米 欧per公里", kilo="ohmperm ωperm")
_LOAD = "load loads demand power peak peakload peakdemand maxload maxdemand 负荷 负载 功率 最大负荷 计算负荷 负荷容量 -"
_CURRENCIES = ["", "cny", "rmb", "usd", "eur", "gbp", "$", "€", "£", "¥", "元"]
_PER_KM = _units(
    one=" ".join(f"{money}per{km}" for money in _CURRENCIES for km in _KILOMETRES.split()),
    kilo=" ".join(f"{money}per{m}" for money in _CURRENCIES for m in _METRES.split()),
    myriad=" ".join(f"万元per{km}" for km in _KILOMETRES.split()),
)
_ENDS = {
    "from": Column("from fromnode frombus fromid start 起点 首端 起始节点 首节点"),
    "to": Column("to tonode tobus toid end 终点 末端 终止节点 末节点"),
    "conductor": Column("conductor cable cabletype conductortype 导线 电缆 型号 导线型号 电缆型号"),
}

NODES = Layout(
    "nodes",
    {
        "id": Column("id node nodeid nodeno nodenumber bus busid 节点 编号 节点编号 节点号 负荷点"),
        "name": Column("name nodename label site village 名称 节点名称 村名"),
        "kind": Column("kind type nodetype role 类型 节点类型 类别"),
        "x": Column("x xcoord xcoordinate easting x坐标 坐标x 横坐标", _units(one=f"- {_METRES}", kilo=_KILOMETRES)),
        "y": Column("y ycoord ycoordinate northing y坐标 坐标y 纵坐标", _units(one=f"- {_METRES}", kilo=_KILOMETRES)),
        "lon": Column("lon long lng longitude 经度", _DEGREES),
        "lat": Column("lat latitude 纬度", _DEGREES),
        "load_kva": Column(f"{_LOAD} s apparentpower 视在功率", _KVA),
        "load_kw": Column(
            f"{_LOAD} p activepower realpower 有功 有功功率 有功负荷", _units(milli="w", one="kw 千瓦", kilo="mw 兆瓦")
        ),
        "load_kvar": Column(
            f"{_LOAD} q reactivepower 无功 无功功率 无功负荷", _units(milli="var", one="kvar 千乏", kilo="mvar 兆乏")
        ),
        "capacity_kva": Column("capacity sourcecapacity 容量 电源容量", _KVA),
        "secure": Column("secure security n1 nminus1 critical 重要负荷 重要"),
    },
    max_rows=100_000,
)
CONDUCTORS = Layout(
    "conductors",
    {
        "name": Column(f"name id type {_ENDS['conductor'].names} 名称"),
        "section_mm2": Column("section crosssection area size 截面 截面积 标称截面", _units(one="- mm2 sqmm 平方毫米")),
        "ampacity_a": Column("ampacity rating maxcurrent imax 载流量 允许电流", _units(one="- a amps 安", kilo="ka")),
        "r_ohm_per_km": Column("r resistance 电阻", _OHMS),
        "x_ohm_per_km": Column("x reactance 电抗", _OHMS),
        "price_per_km": Column("price cost unitprice 价格 单价 造价", _PER_KM),
    },
    max_rows=20_000,
)
ROUTES = Layout(
    "routes",
    {
        **_ENDS,
        "length_km": Column("length distance 长度 距离 线路长度", _units(milli=_METRES, one=_KILOMETRES)),
        "existing": Column("existing existingconductor existingcable 已有 现有 已有导线 现有导线"),
        "fixed_cost": Column("fixedcost 固定费用 固定成本", _units(one=" ".join(["-", *_CURRENCIES]), myriad="万元")),
        "outage_h_per_km": Column("outage 停电时间", _units(one="hperkm hoursperkm")),
    },
    max_rows=1_000_000,
)
LINES = Layout("lines", {**_ENDS, "normally_open": Column("normallyopen open tie 常开 联络线")}, max_rows=300_000)

_BRACKET = re.compile(r"[(\[【]([^)\]】]*)[)\]】]\s*$")


def squeeze(header: str) -> str:
    """A header without the case, spacing and punctuation that carry no meaning."""
    folded = unicodedata.normalize("NFKC", header).casefold().replace("/", "per")
    return re.sub(r"[\s_\-.,:#*^'\"()\[\]【】\u200b]", "", folded)


def split_unit(header: str) -> tuple[str, str]:
    """A header's name and the unit in its brackets, both squeezed."""
    text = unicodedata.normalize("NFKC", header)
    bracket = _BRACKET.search(text)
    return (squeeze(text[: bracket.start()]), squeeze(bracket[1])) if bracket else (squeeze(text), "")


def spellings(layout: Layout) -> dict[str, tuple[str, str]]:
    """Column and unit by squeezed header. "Load/kVA" and "Load in kVA" are spellings too."""
    return {
        name.strip("-") + (joint + unit if unit else ""): (key, unit)
        for key, column in layout.columns.items()
        for name in column.names.split()
        for unit in column.units or [""]
        for joint in ("", "per", "in")
    }

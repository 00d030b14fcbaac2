"""The columns of each table, and the headers that name them. Names are squeezed: see `titles.squeeze`."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

from gapower.inputs.tables.units import Unit


@dataclass(frozen=True, eq=False)
class Column:
    names: str  # The usual English and Chinese ones, which win over all others.
    more: str = ""  # Other languages and other programs, the likeliest first.
    unit: Unit | None = None  # What values are converted to. A text column has none.
    kinds: tuple[str, ...] = ()  # The kinds of unit that convert, besides its own.
    bare: bool = False  # Whether one of `names` or `more` needs no unit.
    group: str = ""  # Words of a title above the header that give this column its unit.
    examples: str = ""
    in_pairs: bool = False  # One title may span it and its neighbour, as over X and Y.
    endings: str = ""  # A longer word that ends so may be this column too.
    barred: str = ""  # Qualifiers that do change what this column names.

    @cached_property
    def ranks(self) -> dict[str, int]:
        return {name: rank for rank, name in enumerate(self.more.split(), 1)} | dict.fromkeys(self.names.split(), 0)

    def takes(self, unit: Unit) -> bool:
        return self.unit is not None and unit.kind in (self.unit.kind, *self.kinds)


@dataclass(frozen=True, eq=False)
class Layout:
    name: str
    noun: str
    columns: dict[str, Column]
    max_rows: int
    # Keys that stand for one another: a header that is named for one but has the unit of another is that other.
    siblings: tuple[str, ...] = ()
    # Naming a column by hand sets aside those that would compete with it.
    rivals: dict[str, tuple[str, ...]] = field(default_factory=dict)
    may_be_empty: bool = False


# Words that may stand beside a name without changing what it names. "-" among names is a header that is only a unit.
QUALIFIERS = frozenset(
    """rated nominal nom peak max maximum total installed connected design contracted estimated est projected
    forecast assumed measured winter summer electric electrical node nodal bus source transformer cable line
    conductor route trench section segment unit specific ac dc at temperature in of the ground air duct
    buried direct positive sequence phase thermal th allowable permissible approx continuous allowed
    carrying utm wgs84 wgs 84 decimal coord coordinate centroid gps local nenn bemessung kabel leitung
    leiter trasse erde luft bei der des maximale maximal installierte nominale totale installee souscrite
    admissible ligne lineique lineaire de du d la en a maxima instalada contratada admisible admissivel
    linea linha cabo condutor tramo trecho del da do em""".split()
)
# Programs differ on the unit of these, so they need one even in a column that is otherwise `bare`.
NEED_A_UNIT = frozenset("""- q i in iz inom maxi current capacity capacidad capacidade""".split())
_KM = Decimal(1000)
_POSITION = "coordinate coordinates coords position location koordinaten lage coordonnees coordenadas 坐标"
_LOAD = "load loads demand power peak peakload peakdemand maxload maxdemand 负荷 负载 功率 最大负荷 计算负荷 负荷容量 -"
_MORE_LOAD = """last leistung spitzenlast hochstlast lastspitze anschlussleistung nennleistung bedarf leistungsbedarf
    charge puissance demande pointe carga potencia demanda pico"""
_LOADS = f"{_LOAD} {_MORE_LOAD}"
_OHMS = Unit("resistance/length", per=_KM, text="ohm/km")
_DEGREES = Unit("angle", text="degrees")
_METRES = Unit("length", text="m")
_RATIO = Unit("ratio", text="fractions")
_PERCENT = Unit("ratio", Decimal("0.01"), text="per cent")
_CABLES = "conductor cable cabletype conductortype 导线 电缆 型号 导线型号 电缆型号"
_MORE_CABLES = """stdtype linecode conductorname cablename kabeltyp leitungstyp leitertyp kabel leiter conducteur
    typedecable tipodecable tipodeconductor condutor cabo tipodecabo tipodecondutor"""
_PRICE = "preis kosten einheitspreis prix cout prixunitaire precio costo coste preco custo capex investment unitcost"
_MONEY = f"price prices cost costs preise {_PRICE}"

_SERVICE = {
    "in_service": Column(
        "inservice", "active enabled available allowed inbetrieb aktiv enservice enservicio emservico"
    ),
    "out_of_service": Column("outofservice", "disabled inactive excluded forbidden ausserbetrieb horsservice"),
}
_GEOMETRY = Column("geometry", "wkt wktgeom geom thegeom geo geometrywkt geometrie geometria shape")
FIXED_COST = Column(
    "fixedcost 固定费用 固定成本",
    "fixedcosts fixkosten festkosten coutfixe costofijo costefijo custofixo",
    Unit("money", text="money"),
    ("",),
    bare=True,
    group=_MONEY,
    examples="EUR, kUSD",
)


VOLTAGE = Column("voltage vn un vnom vrated basekv", "spannung tension tensao voltaje 电压", Unit("voltage", text="kV"))
_IMPEDANCE = {
    "uk_percent": Column("", "uk vk kurzschlussspannung", _PERCENT, bare=True, examples="%"),
    "ur_percent": Column("", "ur vkr ukr", _PERCENT, bare=True, examples="%"),
}


def _degrees(names: str, more: str, side: str) -> Column:
    names += "".join(f" {name}wgs84 {name}perwgs84 {name}inwgs84" for name in names.split())
    return Column(names, more, _DEGREES, (side,), bare=True, examples="degrees")


def _axis(names: str, more: str, side: str) -> Column:
    return Column(
        names, more, _METRES, ("angle", side), bare=True, group=_POSITION, in_pairs=True, examples="m, km, ft, mi"
    )


def _generation(names: str, unit: Unit, examples: str) -> Column:
    more = """gen pv solar feedin pvpower pvcapacity solarcapacity generationcapacity erzeugung einspeiseleistung
        pvleistung production generacion geracao"""
    return Column(f"generation 发电 {names}", more, unit, examples=examples, barred="phase a unit specific")


def _load(names: str, more: str, unit: Unit, examples: str) -> Column:
    barred = "phase a unit specific source line cable"
    return Column(f"{_LOAD} {names}", f"{_MORE_LOAD} {more}", unit, group=_LOADS, examples=examples, barred=barred)


NODES = Layout(
    "nodes",
    "node table",
    {
        "id": Column(
            "id node nodeid nodeno nodenumber bus busid 节点 编号 节点编号 节点号 负荷点",
            "knoten knotennummer knotennr noeud identifiant nodo nudo identificador barra kennung",
        ),
        "name": Column(
            "name nodename label site village 名称 节点名称 村名", "bezeichnung knotenname nom nombre nome libelle ort"
        ),
        # Names the nodes only where nothing else does.
        "number": Column("", "no nr nummer numero n° fid objectid index"),
        "kind": Column("kind type nodetype role 类型 节点类型 类别", "typ knotentyp art tipo nature"),
        "x": _axis(
            "x xcoord xcoordinate easting x坐标 坐标x 横坐标",
            "rechtswert ostwert xkoordinate coordx coordonneex abscisse coordenadax pointx east ost est este leste e",
            "longitude",
        ),
        "y": _axis(
            "y ycoord ycoordinate northing y坐标 坐标y 纵坐标",
            "hochwert nordwert ykoordinate coordy coordonneey ordonnee coordenaday pointy north nord norte n",
            "latitude",
        ),
        "lon": _degrees("lon long lng longitude 经度", "langengrad laengengrad longitud lange laenge", "longitude"),
        "lat": _degrees("lat latitude 纬度", "breitengrad latitud breite", "latitude"),
        "geometry": _GEOMETRY,
        "lat_lon": Column("latlon latlong latlng latitudelongitude latperlon latperlong latitudeperlongitude"),
        "lon_lat": Column("lonlat longlat lnglat longitudelatitude lonperlat longperlat longitudeperlatitude"),
        "position": Column("", f"{_POSITION} gps gpscoordinates geopoint ubicacion localizacao"),
        "load_kva": _load(
            "s apparentpower 视在功率",
            "p scheinleistung puissanceapparente potenciaaparente",
            Unit("apparent", text="kVA"),
            "VA, kVA, MVA",
        ),
        "load_kw": _load(
            "p activepower realpower 有功 有功功率 有功负荷",
            "pd pload pset wirkleistung puissanceactive potenciaactiva potenciaativa",
            Unit("active", text="kW"),
            "W, kW, MW, kVA, MVA",
        ),
        "load_kvar": _load(
            "q reactivepower 无功 无功功率 无功负荷",
            "qd qload qset reactive blindleistung puissancereactive potenciareactiva potenciareativa",
            Unit("reactive", text="kvar"),
            "var, kvar, Mvar",
        ),
        "generation_kw": _generation("pg pgen", Unit("active", text="kW"), "W, kW, MW"),
        "generation_kvar": _generation("qg qgen", Unit("reactive", text="kvar"), "var, kvar, Mvar"),
        "customers": Column(
            "customers 用户数 户数",
            "households dwellings consumers kunden haushalte wohneinheiten clients logements clientes viviendas",
            _RATIO,
            bare=True,
        ),
        "class": Column("class", "loadclass customerclass klasse kundengruppe classe clase"),
        "power_factor": Column(
            "powerfactor 功率因数",
            "pf cosphi cosφ leistungsfaktor facteurdepuissance factordepotencia fatordepotencia fp",
            _RATIO,
            bare=True,
        ),
        "scaling": Column("scaling", "", _RATIO, bare=True),
        "capacity_kva": Column(
            "capacity sourcecapacity 容量 电源容量",
            "kapazitat kapazitaet capacite capacidad capacidade",
            Unit("apparent", text="kVA"),
            examples="kVA, MVA",
        ),
        "fixed_cost": FIXED_COST,
        "off_grid_cost": replace(FIXED_COST, names="offgridcost", more="offgridcosts", group=""),
        "weight": Column("weight", "", _RATIO, bare=True),
        "voltage_pu": Column("", "voltage vm", _RATIO, examples="pu"),
        **_IMPEDANCE,
        "secure": Column("secure security n1 nminus1 critical 重要负荷 重要", "gesichert kritisch critique critico"),
        **_SERVICE,
    },
    max_rows=100_000,
    siblings=("load_kva", "load_kw"),
    rivals={
        "load_kw": ("load_kva",),
        "load_kva": ("load_kw", "load_kvar"),
        **{
            key: tuple({"x", "y", "lon", "lat", "geometry", "lat_lon", "lon_lat", "position"} - {*own.split()})
            for own in ("x y", "lon lat", "geometry", "lat_lon", "lon_lat", "position")
            for key in own.split()
        },
    },
)
CONDUCTORS = Layout(
    "conductors",
    "conductor table",
    {
        "name": Column(
            f"name {_CABLES} 名称",
            f"id type {_MORE_CABLES} typename codeword codename code designation bezeichnung typ nom nombre nome tipo",
        ),
        "section_mm2": Column(
            "section crosssection area size 截面 截面积 标称截面",
            "conductorsize crosssectionalarea csa querschnitt nennquerschnitt seccion secao seccao calibre bitola "
            "gauge q -",
            Unit("area", text="mm2"),
            ("gauge",),
            bare=True,
            examples="mm2, AWG, kcmil",
        ),
        "ampacity_a": Column(
            "ampacity rating maxcurrent imax 载流量 允许电流",
            "currentrating current maxi inom iz in i capacity normamps strombelastbarkeit belastbarkeit nennstrom "
            "strom intensite courant ampacidad intensidad corriente capacidad ampacidade corrente capacidade -",
            Unit("current", text="A"),
            bare=True,
            examples="A, kA",
        ),
        "r_ohm_per_km": Column(
            "r resistance 电阻",
            "r1 rac r20 rperlength widerstand wirkwiderstand widerstandsbelag resistencia",
            _OHMS,
            ("/length",),
            examples="ohm/km, ohm/m, ohm/kft, ohm/mi",
        ),
        "x_ohm_per_km": Column(
            "x reactance 电抗",
            "x1 xl xperlength inductivereactance reaktanz blindwiderstand reaktanzbelag reactancia reatancia",
            _OHMS,
            ("/length",),
            examples="ohm/km, ohm/m, ohm/kft, ohm/mi, mH/km",
        ),
        "l_mh_per_km": Column(
            "",
            "l inductance induktivitat induktivitaet induktivitatsbelag inductancia indutancia 电感",
            Unit("inductance/length", per=_KM, text="mH/km"),
            examples="mH/km, mH/kft",
        ),
        "price_per_km": Column(
            "price cost unitprice 价格 单价 造价",
            f"costs {_PRICE}",
            Unit("money/length", per=_KM, text="money/km"),
            ("/length",),
            group=_MONEY,
            examples="EUR/km, EUR/m, USD/ft, kUSD/mi, /m",
        ),
        "c_nf_per_km": Column(
            "c capacitance 电容",
            "c1 kapazitatsbelag betriebskapazitat capacitancia",
            Unit("capacitance/length", per=_KM, text="nF/km"),
            examples="nF/km, uF/km, nF/kft",
        ),
        "phases": Column("phases 相数", "nphases numphases phasen fases", _RATIO, bare=True),
        "for_sale": Column("forsale", "purchasable lieferbar"),
        "voltage_kv": VOLTAGE,
        **_SERVICE,
    },
    max_rows=20_000,
    siblings=("x_ohm_per_km", "l_mh_per_km"),
    rivals={"l_mh_per_km": ("x_ohm_per_km",), "x_ohm_per_km": ("l_mh_per_km",)},
)
TRANSFORMERS = Layout(
    "transformers",
    "transformer table",
    {
        "name": Column("name transformer", "id type stdtype typ bezeichnung"),
        "rating_kva": Column("rating capacity", "sn power leistung", Unit("apparent", text="kVA"), examples="kVA, MVA"),
        **{key: replace(column, names=key[:2]) for key, column in _IMPEDANCE.items()},
        "no_load_kw": Column(
            "noload noloadloss noloadlosses", "pfe p0 leerlaufverluste", Unit("active", text="kW"), examples="W, kW"
        ),
        "price": replace(FIXED_COST, names="price cost", more=_PRICE),
        "voltage_kv": VOLTAGE,
        **_SERVICE,
    },
    max_rows=1000,
)
_LINE = {
    "from": Column(
        "from fromnode frombus fromid start 起点 首端 起始节点 首节点",
        "bus0 nodea startnode startid von vonknoten anfang anfangsknoten de depart origine desde origen origem source",
    ),
    "to": Column(
        "to tonode tobus toid end 终点 末端 终止节点 末节点",
        "nodeb endnode endid nach bis nachknoten ende endknoten vers arrivee hasta hacia destino para target "
        "destination bus1 a",
    ),
    "conductor": Column(_CABLES, _MORE_CABLES),
    "length_km": Column(
        "length distance 长度 距离 线路长度",
        "len dist linelength cablelength routelength lange laenge leitungslange kabellange trassenlange entfernung "
        "longueur longitud distancia largo comprimento extensao l -",
        Unit("length", _KM, text="km"),
        group="length lengths distance distances",
        endings="length leng lengt lgth lange laenge distance",
        examples="m, km, ft, mi",
    ),
    "existing": Column(
        "existing existingconductor existingcable 已有 现有 已有导线 现有导线",
        "existingline existingtype existingcabletype isexisting exists bestand bestandskabel bestehend vorhanden "
        "existant cableexistant existente conductorexistente cableexistente caboexistente condutorexistente",
    ),
    "parallel": Column("parallel numparallel parallelcables", "", _RATIO, bare=True),
    "geometry": _GEOMETRY,
    **_SERVICE,
}
_OUTAGE = Column(
    "outage 停电时间",
    "ausfalldauer indisponibilite indisponibilidad indisponibilidade",
    Unit("time/length", per=_KM, text="h/km"),
    examples="h/km, h/mi",
)
_CHOSEN_CABLE = Column(_CABLES, f"{_MORE_CABLES} linetype type typ tipo")
ROUTES = Layout(
    "routes",
    "route table",
    {**_LINE, "fixed_cost": FIXED_COST, "outage_h_per_km": _OUTAGE},
    max_rows=1_000_000,
)
EXISTING_LINES = Layout(
    "existing", "table of existing lines", {**_LINE, "conductor": _CHOSEN_CABLE, "outage_h_per_km": _OUTAGE}, 300_000
)
LINES = Layout(
    "lines",
    "plan",
    {
        **_LINE,
        "conductor": _CHOSEN_CABLE,
        "normally_open": Column(
            "normallyopen open tie 常开 联络线",
            "normallyo isopen tieline nop offen trennstelle ouvert normalementouvert abierto normalmenteabierto "
            "aberto normalmenteaberto",
        ),
        "closed": Column("", "closed normallyclosed geschlossen ferme cerrado fechado"),
        "element": Column("element"),
    },
    max_rows=300_000,
    may_be_empty=True,
)
POLES = Layout(
    "poles",
    "table of poles",
    {key: NODES.columns[key] for key in ("id", "x", "y", "lon", "lat")},
    max_rows=300_000,
    may_be_empty=True,
)
SOURCES = Layout(
    "sources",
    "table of sources",
    {"id": NODES.columns["id"], "transformer": Column("transformer")},
    max_rows=300_000,
    may_be_empty=True,
)
_SHAPES = {"geometry": _GEOMETRY, **_SERVICE}
# As OpenStreetMap tags a street; GDAL gathers the rarer tags in one column.
_TAGS = {key: Column(key.replace("_", "")) for key in ("highway", "bridge", "tunnel", "layer", "other_tags")}
_LAYERS = [
    Layout(name, f"file of the {name}", _SHAPES | (_TAGS if name == "streets" else {}), max_rows=500_000)
    for name in ("streets", "obstacles", "boundary", "grid")
]
LAYOUTS = {
    layout.name: layout
    for layout in (NODES, CONDUCTORS, TRANSFORMERS, ROUTES, LINES, POLES, SOURCES, EXISTING_LINES, *_LAYERS)
}

# Columns that are never used, but would change the result if they were.
COST = Column("cost costs price", _PRICE, Unit("money"), ("money/length",))
DIVERSITY = Column("diversity coincidence simultaneity", "gleichzeitigkeitsfaktor foisonnement simultaneidad 同时率")
PHASES = Column("phase phases 相数 相别", "phasen fase fases", _RATIO)
CORES = Column("cores 芯数", "adern aderzahl", _RATIO)
SOURCE_IMPEDANCE = Column("uk ur vk vkr impedance", "ukpercent vkpercent kurzschlussspannung")
SHUNT = Column("susceptance charging", "b b1 suszeptanz")
ENERGY = Column("energy consumption annual yearly", "energie verbrauch consommation energia consumo 电量 用电量")
NOT_A_LENGTH = Column(
    "width depth height elevation altitude diameter clearance sag span offset easting northing coord "
    "distanceto distancefrom",
    "x y z breite tiefe hohe largeur profondeur hauteur ancho profundidad altura largura",
    _METRES,
)
LAID = Column("built installed laid", "gebaut verlegt construit construido instalado")
STATUS = Column("status state switch 状态", "zustand schalter statut etat estado situacao")
PARALLEL = Column("parallel numparallel circuits cables 回路数", "systeme circuitos paralelo paralelos ternas")
DERATING = Column("df derating", "reduktionsfaktor")
# A column that gives the unit of another, row by row.
UNITS = Column(
    "unit units uom currency hemisphere ns ew npers eperw dir direction 单位",
    "einheit wahrung unite devise unidad moneda unidade moeda",
)

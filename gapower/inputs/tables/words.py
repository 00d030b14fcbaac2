"""Words that stand in cells. All but TOTALS are squeezed: see `titles.squeeze`."""


def _meaning(true: str, false: str) -> dict[str, bool]:
    return dict.fromkeys(true.split(), True) | dict.fromkeys(false.split(), False)


TOTALS = {
    *("total", "totals", "sum", "grand total", "subtotal", "合计", "总计"),
    *("summe", "gesamt", "gesamtsumme", "insgesamt", "totaux", "total general", "total geral"),
}
FLAGS = _meaning(
    "true yes y t 1 x 是 ja wahr oui vrai si verdadero sim verdadeiro",
    "false no n f 0 否 nein falsch non faux falso nao",
)
YES = {word for word, yes in FLAGS.items() if yes}
NO = set(FLAGS) - YES
IN_SERVICE = _meaning(
    "inservice active on inbetrieb aktiv ein enservice enservicio emservico",
    "outofservice inactive off disabled disconnected decommissioned demolished removed abandoned retired "
    "ausserbetrieb stillgelegt aus horsservice fueradeservicio foradeservico 停运",
)
OPEN = _meaning(
    "open normallyopen tie offen ouvert abierto aberto 常开", "closed normallyclosed geschlossen ferme cerrado fechado"
)
EXISTING = _meaning(
    "existing built installed bestand vorhanden existant existente 已有 现有", "new planned neu nouveau nuevo novo"
)
JUNCTION = {*"junction 分支点 abzweig jonction empalme juncao pole 电杆 mast poteau".split()}
IS_SOURCE = dict.fromkeys(JUNCTION, False) | _meaning(
    "source substation supply slack 电源 电源点 变电站 变电所 extgrid quelle einspeisung umspannwerk postesource "
    "alimentation fuente subestacion fonte subestacao",
    "load demand consumer customer 负荷 负荷点 负载 用户 last verbraucher kunde charge consommateur client "
    "carga consumidor cliente wye delta",
)
# "30" is 3.0, and a blank says nothing else.
ALL_PHASES = {"", "3", "30", "abc", "abcn", "3ph", "3phase", "three", "threephase", "l1l2l3", "rst", "三相"}

"""What a heading suggests. A hint decides nothing until the column's values agree with it."""

import re
from functools import lru_cache

from pm_lifedist._data.reader.words import vocabulary


class _Words:
    """Words as regular expressions, in lower case and without accents."""

    def __init__(self, patterns: str) -> None:
        self._pattern = re.compile("|".join(patterns.split()))

    def __contains__(self, word: str) -> bool:
        return bool(self._pattern.fullmatch(word))

    def within(self, name: str) -> bool:
        return any(word in self for word in _parts(name))


_GLUE = _Words(
    "of at to in on the is has was when and or per de du des la le a al der bei bis zum im"
)
_TIME = _Words(
    r"times? life\w* durations? tt[fs] ages? t aval mileage odo(meter)? meter reading period "
    r"\w*(zeit|zeiten|dauer|stunden) alter tage? wochen? monate? jahre? zyklen laufleistung temps "
    r"durees? heures? jours? semaines? mois tiempos? duracion horas? dias? semanas? mes(es|i)? "
    r"ciclos? temp[oi] durata ore giorni cicli tijd uren levensduur czas godziny время наработка"
)
_SERVICE = _Words(
    r"operat\w* serv\w* run\w* work\w* us(e|ed|age) field flight engine test\w* total elapsed "
    r"surv\w* follow\w* up fu obs\w* study os overall [dpre]fs free event stay betrieb\w* "
    r"breakdown rupture remission relapse recurrence progression life\w* leben\w* lauf\w* "
    r"vie vida driven owned tenure millions? thousands?"
)
_GERMAN_COMPOUND = _Words(r"\w+(zeit|zeiten|dauer|stunden)")
_DATE = _Words(r"date dt day datum fecha data on")
_FAILURE = _Words(
    r"n?fail\w* ttf dead deaths? died dod crack(ed|s) broken? breakdowns? defectives? fault[sy]? "
    r"events leak(ed|ing|ers) fractured ruptured \w*ausfall\w* ausgefallen\w* defekte? pannes? "
    r"defaill\w* deces fall[oa]s? fallad[oa]s? falhas? averias? guast[oi] uitval awari\w* отказ\w*"
)
_SURVIVAL = _Words(
    r"n?susp\w* n?cens\w* zensi\w* surviv(ed|ors?|ing) running unfailed alive withdraw\w* removed "
    r"removals runouts? lost durchlaufer uberleb(t|ende) survivants? supervivientes retirad[oa]s "
    r"sospe\w* gecensureerd losses retired still going"
)
_SOUND = _Words(r"ok good pass(ed|es)? intact intakt working sound un(crack|brok|damag)e[dn]")
_NEGATION = _Words("not non without nicht ohne sans sin")
_DERIVED = _Words(
    r"cum\w* percent\w* pct rate ratio fraction share prob\w* prior previous prev past earlier "
    r"since between mean expected predicted code mode type cause cost id log ln sqrt squared"
)
_COUNTER = _Words(
    r"n no nr nb num number count counts cnt qty quantity freq frequency anzahl nombre numero "
    r"cantidad aantal liczba"
)
_SURE_COUNT = _Words(
    r"cnt multiplicity anzahl stuck(zahl)? menge haufigkeit effectifs? quantite cantidad "
    r"quantidade quantita aantal pcs количество"
)
_THINGS = _Words(
    r"units? items? events? parts? pieces samples? specimens? devices? observations? obs cases? "
    r"subjects patients records state group row identical einheiten teile unites unidades"
)
_MAYBE_COUNT = _Words(
    r"units items pieces cases specimens devices weights? wts? w total reps repeats replicates "
    r"occurrences frequence frecuencia frequenza tally amount many"
)
_MEASURE = _Words(
    r"temp(er\w*)? volt\w* k?v load\w* stress\w* pressure humidity rh speed rpm k?hz dose\w* "
    r"length width thickness diameter mass kg mm age years? level grade stage score rank lot batch "
    r"line shifts? site plant station position cycles starts repairs overhauls layers plies "
    r"cylinders nodes cores stages visits children operators? cost price current power"
)
_INSPECTION = _Words(
    r"insp\w* check\w* exam\w* tested surveyed \w*pruf\w* control\w* revis\w* readout"
)
_LAST = _Words(r"last latest previous prev prior letzte\w* dernier\w* ultim[oa]")
_SIGHTING = _Words(
    r"follow(up)? up fu contact seen known alive observed observation current now today as "
    r"extract\w* report cutoff cut off snapshot stichtag"
)
_START = _Words(
    r"t?start(ed|ing)? begin(ning)? entry entered enter enrol\w* from initial first install\w* "
    r"trunc\w* purchase\w* acqui\w* 0 von anfang eintritt\w* debut entree inicio desde entrada "
    r"inizio da 1 after since"
)
_END = _Words(
    r"t?end(e|ed|ing)? t?stop exit final finish until before to 2 bis austritt\w* fine? sortie "
    r"hasta"
)
_LOWER = _Words(r"lower left lo low l tl xl lb min unter\w* inf\w* gauche")
_UPPER = _Words(r"upper right hi high r u tr tu xr ub max ober\w* sup\w* droite")
_BOUND = _Words(r"bounds? limit\w* endpoint end point interval\w* grenze borne censor\w*")
_BIRTH = _Words(
    r"service ship\w* sold sales? purchase\w* buil[dt] manufactur\w* mfg produc\w* deliver\w* "
    r"fitted deployed startdt birth born dob diagnos\w* einbau\w* inbetrieb\w* \w*beginn mise "
    r"install\w* instal\w* debut inicio alta"
)
_RETIREMENT = _Words(
    r"replace\w* return\w* repair\w* claim\w* rma retire\w* scrap\w* decommission\w* out pulled "
    r"remov\w* event enddt ausbau\w* \w*ende fin depose baja"
)
_MODE = _Words(
    r"modes? mod[oi] types? mechanisms? reasons? codes? category location part component"
)
_CAUSE = _Words(r"causes? \w*ursache causa (ausfall|fehler|schadens)(art|modus|bild|grund) oorzaak")
_MAYBE_CAUSE = _Words(
    r"modes? mod[oi] mechanisms? reasons? defects? problem issue damage symptom finding "
    r"component part what why fehler grund motif motivo schaden befund"
)
_WAYS_TO_FAIL = _Words(
    r"mode bearings? shaft gears? impeller winding wear\w* worn fatigue crack\w* fractur\w* "
    r"corro\w* leak\w* short overheat\w* burn\w* seiz\w* jam\w* ruptur\w* erosion"
)
_SHIPMENT = _Words(
    r"ship(ped|ments?) sold sales delivered produced verkauft \w*geliefert \w*vendus \w*livres "
    r"expedies vendid[oa]s enviad[oa]s"
)
_ID = _Words(
    r"id identifi\w* (u?sub(j|ject)?|pat(ient)?|unit|asset|machine|sys(tem)?|[pu])id serial\w* "
    r"sn vin tag serien(nummer|nr) serie seriale matric[ou]l[ae] kennung"
)
_UNIT = _Words(
    r"unit item machine system asset equipment device engine motor vehicle car truck bus aircraft "
    r"plane pump valve turbine compressor generator fan drive specimen subject patient person "
    r"individual customer case maschine anlage gerat einheit fahrzeug equipement appareil maquina "
    r"equipo macchina"
)
_AT_RISK = _Words("risk entering exposed risiko risque riesgo")
_TOTAL = _Words("total size sampled trials gesamt")
_CODE = _Words("code type ind indicator flag kind typ tipo art c f")


@lru_cache(maxsize=1024)
def _parts(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z]$)", " ", name.replace("#", " number "))
    words = " ".join(vocabulary.words(spaced)).replace("run out", "runout")
    return tuple(re.findall(r"\d+|[^\W\d]+", words))


def _is_time(word: str) -> bool:
    return word in _TIME or word in vocabulary.UNITS


def _only(name: str, *kinds: _Words) -> bool:
    """Whether the heading has no words but these, and those for time and its units."""
    return all(_is_time(w) or any(w in kind for kind in (_GLUE, *kinds)) for w in _parts(name))


def suggests_time(name: str) -> bool:
    parts = _parts(name)
    if name.strip().casefold() == "t" or vocabulary.mentions_time(name):
        return True
    # One letter is a unit only beside another word, as in "Failed (h)".
    return any(_is_time(word) and (len(word) > 1 or len(parts) > 1) for word in parts)


def may_name_a_life(name: str) -> bool:
    """Whether the heading is like stime, survtime or "Shots to failure", and not like downtime."""
    found = (re.fullmatch(r"(\w+?)(times?|days|hours|months|years)", w) for w in _parts(name))
    starts = [word[1] for word in found if word]
    return (
        any(len(start) <= 3 or start in _SERVICE or start in _FAILURE for start in starts)
        or _Words(r"time\w+ surv\w?").within(name)
        or ("to" in _parts(name) and outcome_of(name) == "failed" and not is_measure(name))
    )


def names_a_life(name: str) -> bool:
    """Whether the heading plainly is the life, as "Operating time" is and "Hold time" is not."""
    if re.search(r"^t$|\bper\b|\bof day\b|\bcycle time", " ".join(_parts(name))):
        return False
    if vocabulary.role_of(name) or outcome_of(name) or _Words(r"life\w*").within(name):
        return True
    if "since" in _parts(name) and _BIRTH.within(name):
        return True
    is_vague = is_measure(name) or _GERMAN_COMPOUND.within(name)
    return _only(name, _SERVICE, _UNIT) and (_SERVICE.within(name) or not is_vague)


def is_usually_a_life(name: str) -> bool:
    """Whether the heading is like "Days to churn", "Time since surgery" or "Age (years)"."""
    first, *rest = _parts(name) or ("",)
    is_span = rest[:1] in (["to"], ["since"]) and "repair" not in rest
    return is_span or (first == "age" and all(map(_is_time, rest)))


def may_measure_use(name: str) -> bool:
    """Whether the heading is of a quantity in which lives are counted too."""
    return suggests_time(name) or "starts" in _parts(name)


def is_code(name: str) -> bool:
    return _CODE.within(name) and all(word in _CODE or word in _GLUE for word in _parts(name))


def states_status(name: str) -> bool:
    """Whether the heading asks what became of a unit, and not how it began or where it broke."""
    if _Words("initial prior pre previous start").within(name):
        return False
    is_only = outcome_of(name) and is_only_outcome(name)
    return vocabulary.mentions_status(" ".join(_parts(name))) or bool(is_only)


def suggests_status(name: str) -> bool:
    return states_status(name) or is_code(name) or bool(outcome_of(name))


def abbreviates_status(name: str) -> bool:
    """Whether the heading is one of the short names that textbooks give to a status."""
    return _Words(r"\w*stat(us)? \w*cens\w* \w*event evt delta d e dth relapse\w*").within(name)


def outcome_of(name: str) -> str | None:
    """Whether the heading speaks of units that have "failed" or that are still "running"."""
    if _FAILURE.within(name) or ("event" in _parts(name) and is_counted(name)):
        return "running" if _NEGATION.within(name) else "failed"
    return "running" if _SURVIVAL.within(name) or _SOUND.within(name) else None


def is_only_outcome(name: str) -> bool:
    """Whether the heading is like "Failure times" or "Number failed", and not "Failure load"."""
    extras = _Words("right found observed first total")
    return _only(name, _FAILURE, _SURVIVAL, _SOUND, _NEGATION, _COUNTER, _THINGS, extras)


def counts_flaws(name: str) -> bool:
    """Whether the heading counts what one unit may have several of."""
    return _Words("cracks faults breakdowns").within(name)


def tells_condition(name: str) -> bool:
    """Whether survivors are named as an inspector would name them."""
    return _SOUND.within(name) or _NEGATION.within(name)


def is_withdrawal(name: str) -> bool:
    return _Words(r"removed removals? withdraw\w*").within(name) and not suggests_time(name)


def is_derived(name: str) -> bool:
    return _DERIVED.within(name) or "%" in name


def is_cumulative(name: str) -> bool:
    return _Words(r"cum\w* kum\w* acum\w*").within(name) and "%" not in name


def is_counted(name: str) -> bool:
    return _COUNTER.within(name) or _SURE_COUNT.within(name)


def states_count(name: str) -> bool:
    """Whether the heading is like "Number of units", and not "Number of layers" or "Unit no"."""
    parts = [word for word in _parts(name) if word not in _GLUE]
    if not all(word in _COUNTER or word in _SURE_COUNT or word in _THINGS for word in parts):
        return False
    if _SURE_COUNT.within(name) or {"count", "qty", "quantity"} & set(parts):
        return True
    return len(parts) > 1 and parts[0] in _COUNTER and parts[-1] in _THINGS


def is_frequency(name: str) -> bool:
    return _parts(name) in (("n",), ("freq",), ("frequency",))


def may_be_count(name: str) -> bool:
    """Whether the heading is a bare word for a count, which may as well be a label or a mass."""
    parts = [word for word in _parts(name) if word != "how"]
    if parts[1:] == ["size"] and parts[0] in ("group", "sample"):
        return True
    return len(parts) == 1 and (parts[0] in _COUNTER or parts[0] in _MAYBE_COUNT)


def is_calendar(name: str) -> bool:
    return _parts(name) in (("day",), ("week",), ("month",), ("period",))


def is_measure(name: str) -> bool:
    return _MEASURE.within(name) and _parts(name)[-1] != "size"


def total_of(name: str) -> str | None:
    """Whether the heading counts units "inspected" or "at_risk", or is some other "total"."""
    if _AT_RISK.within(name) or _parts(name)[-2:] == ("on", "test"):
        return "at_risk"
    if suggests_time(name) or outcome_of(name) or _LAST.within(name):
        return None
    if _INSPECTION.within(name) and not {"inspections", "checks"} & set(_parts(name)):
        return "inspected"
    if _Words("weights? wts? w").within(name):
        return None
    return "total" if _TOTAL.within(name) or states_count(name) or may_be_count(name) else None


def is_last_inspection(name: str) -> bool:
    is_pure = _only(name, _LAST, _INSPECTION, _SOUND, _SIGHTING, _SURVIVAL)
    return is_pure and _LAST.within(name) and (_INSPECTION.within(name) or _SOUND.within(name))


def is_age_at_inspection(name: str) -> bool:
    is_exam = _Words(r"insp\w* exam\w*").within(name)
    return is_exam and suggests_time(name) and _only(name, _INSPECTION)


def is_last_sighting(name: str) -> bool:
    is_pure = _only(name, _LAST, _SIGHTING, _DATE, _END, _Words("data"))
    return is_pure and (_LAST.within(name) or (_SIGHTING.within(name) and not outcome_of(name)))


def edge_of(name: str) -> str | None:
    """Whether the heading is nothing but the "start" or the "end" of a span of time."""
    span = _Words("observation obs study test interval monitoring left seen x")
    for edge, kind in ("start", _START), ("end", _END):
        if kind.within(name) and _only(name, kind, span):
            return edge
    return None


def may_be_age(name: str) -> bool:
    return _Words(r"age\w* (entry|start)age \w*alter").within(name)


def is_entry(name: str) -> bool:
    """Whether the heading says in words, and not by a number as in t1, that a span starts."""
    return edge_of(name) == "start" and "1" not in _parts(name)


def bound_of(name: str) -> str | None:
    """Whether the heading is nothing but a "lower" or an "upper" bound."""
    for bound, kind in ("upper", _UPPER), ("lower", _LOWER):
        named = [word for word in _parts(name) if word in kind]
        is_unit = named == ["min"] and _parts(name)[0] != "min"
        if named and not is_unit and _only(name, kind, _BOUND, _FAILURE):
            return bound
    return None


def is_right_truncation(name: str) -> bool:
    parts = set(_parts(name))
    is_right = bool(parts & {"right", "upper"}) and any(w.startswith("trunc") for w in parts)
    return is_right or ("latest" in parts and _only(name, _LAST))


def date_role_of(name: str) -> str | None:
    """Whether a date under this heading may be the "start" or the "end" of a life."""
    if outcome_of(name) == "failed" or _RETIREMENT.within(name):
        return "end"
    return "start" if _BIRTH.within(name) and not _LAST.within(name) else None


def is_routine_date(name: str) -> bool:
    """Whether the date is of something that happens to units whether or not they fail."""
    routine = _Words(r"calib\w* test\w* maint\w* next updated? modified review\w* sampl\w* visit")
    role = vocabulary.date_role_of(name) or date_role_of(name)
    return role == "start" or routine.within(name) or _INSPECTION.within(name)


def states_cause(name: str) -> bool:
    return _CAUSE.within(name) or (outcome_of(name) == "failed" and _MODE.within(name))


def may_be_cause(name: str) -> bool:
    setting = _Words(r"operat\w* test\w* load\w* control duty drive")
    return (_MAYBE_CAUSE.within(name) and not setting.within(name)) or outcome_of(name) == "failed"


def names_a_mode(label: str) -> bool:
    """Whether a value is a thing that breaks or a way of breaking, and not a treatment."""
    return _WAYS_TO_FAIL.within(label)


def abbreviates_tally(name: str) -> bool:
    return name.casefold() in ("f", "s", "d", "c", "r", "w") or total_of(name) is not None


def identifies_units(name: str) -> bool:
    """Whether the heading is like "Serial no" or "Pump ID", and not "Lot ID" or "Part number"."""
    name = re.sub(r"(?i)\bs/n\b", "sn", name)
    is_id = _ID.within(name) or (_COUNTER.within(name) and _UNIT.within(name))
    return (
        is_id
        and names_units(name)
        and not states_count(name)
        and _parts(name)[0] not in ("n", "number")
    )


def names_units(name: str) -> bool:
    """Whether the heading is like "Machine", which may name each unit or a group of them."""
    is_pure = all(
        word in _ID or word in _UNIT or word in _COUNTER or word in _GLUE for word in _parts(name)
    )
    return is_pure and (_ID.within(name) or _UNIT.within(name))


def names_groups(name: str) -> bool:
    groups = _Words(r"group\w* type model material supplier vendor treatment condition design")
    return groups.within(name) or states_cause(name)


def is_shipment(name: str) -> bool:
    return _SHIPMENT.within(name) and not suggests_time(name) and not _DATE.within(name)

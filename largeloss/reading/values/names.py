"""What a column's name hints at. Contents decide; a name only breaks the tie."""

import re
from collections.abc import Sequence
from functools import lru_cache

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import plain, unaccented

#: Words by hint, without accents. ``*`` stands for any letters, as in a German compound.
_HINTS = {
    "total": "incurred incd inc incur inct ultimate ult fgu total* tot totaal ttl gesamt* *aufwand "
    "charge incurrido incorrido schadelast onere sinistralite siniestralidad "
    "ocurrido toplam razem celkem skadekost*",
    "paid": (
        "paid pd cumpaid payment* pmt pymt settled *zahlung* bezahlt gezahlt regle* reglement* "
        "paye* paiement* pagado* pago* pagat* pagament* liquidat* betaald uitgekeerd *betalt "
        "*betalning* wyplat* odenen paga"
    ),
    "reserve": (
        "outstanding os osl oslr ocr ocl rbns outst unpaid *reserv* res rsv resv rsrv case "
        "provis* psap *ruckstellung* *rueckstellung* pendiente* pendente* riserv* voorziening* "
        "openstaand suspens *avsetning* hensat* hensaet* offen saldo psl rezerw* rezerv* muallak"
    ),
    "amount": "amount* amt loss losses cost costs size severity gross net indemnity claimamount "
    "lossamount *betrag schadenhohe montant cout coste costo custo importe importo *bedrag *belob "
    "*belop *belopp valor kwota",
    "perhaps_amount": "claim claims value sum schaden skade sinistre",
    "other_money": (
        "insured premium* pramie* prime prima premio premie deductible retention excess "
        "selbstbehalt franchise tiv si versicherungssumme recover* salvage subrogation subro "
        "regres* recours verhaal recuper* recobro* ceded share prior previous sir tsi ubezpiecz* "
        "asegurada segurada initial inicial deduct deductibles franquicia franquia franchigia "
        "selbstbeteiligung eigenbehalt selvrisiko sjalvrisk egenandel"
    ),
    "ceded": (
        "xl xol xs ri reins* ceded cession* qs retro* fac facultative surplus rv ruckvers* reassur*"
    ),
    "prior": "prior previous prev initial inicial",
    "sought": "sought demand demanded requested asked claimed gefordert* reclame* reclamad*",
    "net": "net netto nett retained",
    "gross": "gross brutto brut bruto fgu",
    "expenses": "alae lae dcc expense* exp fees fee legal defence defense frais "
    "*regulierungskost* honorar* gastos spese despesas",
    "retention": "deduct deductible* deducible sir retention selbstbehalt selbstbeteiligung "
    "eigenbehalt franchise franquicia franquia franchigia selvrisiko sjalvrisk egenandel ded",
    "recovered": "recover* salva* subrogation subro regres* recours verhaal recuper* recobro*",
    "other_number": "count ratio index rate fx pct percent age deaths fatalities injured injuries "
    "claimants killed casualties zip postcode plz quarter week unnamed lag delay days duration",
    "id": "id no nr nbr num number ref reference code key nummer numero *nummer *nr dossier "
    "expediente file claimid claimno clmno",
    "claim": "claim clm loss schaden* schade* skade* sinistr* siniestro dossier expediente "
    "claimid claimno clmno",
    "not_claim": "policy pol police poliza polizza polis* vertrag* contract contrat event cat "
    "treaty insured client customer transaction trans row line account broker",
    "date": "date dt day *datum *dato fecha data lossdate timestamp dol doa tarih*",
    "year": "year yr ay uy uwy fy *jahr annee exercice ano anno *jaar ar aar skadear",
    "month": "month mth mo mm monat mois mes mese maand maned manad",
    "day": "day dd dy tag jour dia giorno dag",
    "occurred": "loss lossdate dol doa ay accident acc occur* occ event incident "
    "schadendatum schadentag schadenjahr schadedatum schadejaar skadedato skadedatum skadear "
    "ereignis* unfall* anfall* eintritt* survenance surv sinistre siniestro ocurrencia sinistro "
    "accadimento ocorrencia szkody hasar",
    "reported": (
        "report* rpt rptd rep notif* advi* fnol receiv* opened regist* melde* gemeldet melding* "
        "gemeld *meldt anmal* anmeld* declar* aviso denunci* particip* ouverture zglosz* ihbar"
    ),
    "valued": "valu* val eval* asat asof snapshot extract* cutoff run stichtag stand bewertung* "
    "arrete inventaire situation valoracion corte valutazione avaliacao peildatum waardering* "
    "opgor* development dev",
    "movement": "movement* mvmt mvt transaction* trans txn booking booked posted change increment* "
    "difference diff variance delta buchung* bewegung* mouvement* movimiento* movimento* "
    "mutatie*",
    "policy": "policy pol inception effective eff expiry expiration underwriting uw uy uwy birth "
    "dob built renewal zeichnung* beginn *beginn baujahr geburt* effet souscription naissance "
    "build construct* manufactur* yob baslangic efecto vigencia nacimiento decorrenza nascita "
    "ingang* geboorte*",
    "closed": "closed close closure settle* end last updated modified erledig* abschluss* cloture "
    "cierre chiusura gesloten closing dispos* resolved resolution finali* judgment judgement "
    "verdict award awarded decision decided completed completion concluded terminat* approv* "
    "cheque check filed filing entered entry created processed urteil* jugement sentencia",
    "calendar": "calendar cal cy financial fiscal accounting kalenderjahr geschaftsjahr bilanzjahr "
    "comptable boekjaar calendario",
    "cap": "limit censored capped cap",
    "currency": "currency ccy wahrung devise valuta moneda moeda divisa",
}
_PATTERNS = {
    hint: re.compile("|".join(word.replace("*", r"\w*") for word in words.split()))
    for hint, words in _HINTS.items()
}
#: Phrases whose words would mislead one by one, and what is put in their place.
_PHRASES = {
    # Initials, as in "T.S.I", are one word.
    r"(?<![\w.])([a-z])\.([a-z])(?:\.([a-z]))?(?:\.([a-z]))?\b": r"\1\2\3\4",
    # Words that are run together, as in "occurdate" and "dateofloss".
    r"\b(occur\w*?|accident|incident|event|report\w*?|clos\w+?|settle\w*?|build|calendar)"
    r"(date|year|dt|yr)\b": r"\1 \2",
    r"\b(case|file|serial)(num|number|nbr|no)\b": "file no",
    r"\b(date|year)of(\w+)": r"\1 of \2",
    # An excess that is called no more than that is the policy's deductible.
    r"^\W*((policy|insured|client|voluntary|compulsory) )?excess( amount| amt| applied)?"
    r"(\W+\w{3})?\W*$|\beigen risico\b": "deductible",
    r"\b(excl\w*\.?|ex\.?|without|before|net of) (alae|lae|dcc|expenses?|fees|legal( \w+)?)\b": "",
    r"\b(ly|last (renewal|review)|brought forward|b/f)\b": "prior",
    r"\bs/i\b|\binsurance coverage\b": "si",
    r"\bas (at|of)\b": "asat",
    r"\b(to date|o/s lr)\b": "",
    r"\bo/s\b": "os",
    r"\bd[./ ]o[./ ]l\b": "dol",
    r"\bground.up\b": "fgu",
    r"\br/i\b": "ri",
    r"\breporting (period|quarter)\b( \(?end\b)?": "asat date",
    r"\b(last|prior|prev\w*) (year|yr|month|quarter|qtr)\b|\bvorjahr\b": "prior",
    r"\b(this|current) (year|yr|month|quarter|qtr)\b": "",
    r"\b(pd|paid|os|rsv|res|inc|tot|total|dt|date|clm|net|gross)"
    r"(loss|amt|amount|paid|res|reserve|inc|incurred|rep|no|num)\b": r"\1 \2",
    r"\bvalues?\b(?<!claim value)(?<!loss value)": "sum",
    r"\b(claim|loss) value\b": "amount",
    r"\bn[°º]": "no ",
    "#": " no ",
}
#: The words that name a column of claim types, in order of preference.
_TYPE = (
    "type",
    "line",
    "lob",
    "peril",
    "class",
    "cause",
    "category",
    "typ",
    "sparte",
    "branche",
    "tipo",
)
#: A cell with more words is a sentence, and no name of a column.
_MOST_WORDS = 4


def _spaced(name: str) -> str:
    """Return a name with a space wherever capitals or underscores part two words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|_", " ", name)


def wording(name: str) -> str:
    """Return a name as plain words and numbers to search: "Loss&ALAE" gives "loss and alae"."""
    return plain(re.sub("[&+]", " and ", _spaced(name)))


def words(name: str) -> list[str]:
    """Return a name's words, also where capitals or underscores part them."""
    name = re.sub(r"\b[A-Z]NR\b", "", name)  # A currency, and no German number.
    spaced = _spaced(name).casefold()
    for phrase, word in _PHRASES.items():
        spaced = re.sub(phrase, word, spaced)
    return re.findall(r"[^\W\d_]+", unaccented(spaced))


@lru_cache(maxsize=4096)
def hints(name: str) -> frozenset[str]:
    """Return what a column's name suggests: keys of `_HINTS`, and perhaps ``"type"``."""
    name_words = words(name)
    suggested = {
        hint for hint, pattern in _PATTERNS.items() if any(map(pattern.fullmatch, name_words))
    }
    if set(name_words) & set(_TYPE):
        suggested.add("type")
    return frozenset(suggested)


@lru_cache(maxsize=1000)
def is_usual(name: str) -> bool:
    """Whether a cell reads like the name of a column that claims files have."""
    usual = {"amount", "total", "paid", "reserve", "date", "year", "type"}
    return len(words(name)) <= _MOST_WORDS and bool(hints(name) & usual)


def ambiguous_columns(names: Sequence[str], role: str, why: str = "") -> InputError:
    """Return the error for columns among which the evidence does not choose."""
    return InputError(
        f"Several columns could be the {role}: {comma_list(names)}. {why}Name "
        f"one with {option(role)}."
    )


def type_columns(names: Sequence[str], free: Sequence[int]) -> list[int]:
    """Return those of the ``free`` positions whose names best suit a column of claim types."""
    words_at = {i: set(words(names[i])) for i in free if not hints(names[i]) & {"movement", "paid"}}
    not_ids = [i for i in words_at if not words_at[i] & {"no", "number", "id"}]
    for word in _TYPE:
        with_word = [i for i in not_ids if word in words_at[i]]
        plain = [i for i in with_word if words_at[i] <= {word, "claim", "loss", "of", "business"}]
        if with_word:
            return plain or with_word
    return []

"""The lines that are not roads, in a file of no known product, such as a city's own centrelines.

They are found by a column that classifies the lines. Only a whole value counts, and never one in a column of names,
so that Ferry Lane and a street called River stay roads.
"""

import re

import pandas as pd

from spatialnet.io.columns import letters
from spatialnet.io.products import Product, Rule
from spatialnet.network.tags import values_of

_SIZE = r"((major|minor|main|light|heavy|active|abandoned|disused|overhead|passenger|car|vehicle)[ _-])?"
_LINE = r"([ _-]?(line|route|track|corridor|cent(er|re)[ _]?line|crossing|connection|link))?s?"
_REMARK = r"( ?\(.*\))?"
_WATER = "(river|creek|stream|canal|ditch|tributary|water ?course|waterway|shore|coast|water ?edge)"
_POWER = "(hydro|power|transmission|utility|electric(al|ity)?|high[ _-]voltage|pipe)"
_RAIL = "(rail|railway|railroad|tram|tramway|subway|monorail)"
_NO_CROSSING = "(?![ _-]?crossing)"  # A railway crossing is a piece of road, and a ferry crossing is not.
_THINGS = {
    "ferry": rf"{_SIZE}ferry{_LINE}|fähre|faehre|fährlinie|veer(pont|verbinding|dienst)?|bac( ou liaison maritime)?"
    "|liaison maritime|traghetto|transbordador|färja|færge|ferje|prom|паром|航路",
    "rail": rf"{_SIZE}{_RAIL}{_NO_CROSSING}{_LINE}|eisenbahn|bahnlinie|gleis|spoor(lijn|weg|baan)|voie ferrée"
    "|chemin de fer|ferrocarril|ferrovia|järnväg|jernbane|kolej|железная дорога|鉄道",
    "river or shore": rf"{_SIZE}{_WATER}( ?/ ?{_WATER})?{_NO_CROSSING}{_LINE}{_REMARK}|hydrography|fluss|bach|gewässer"
    "|rivier|waterloop|rivière|cours d'eau|río|fiume|rzeka|река|河川",
    "power line": rf"{_SIZE}{_POWER}[ _-]?(line|corridor)s?|stromleitung|freileitung|hoogspanningslijn"
    "|ligne électrique|línea eléctrica|送電線",
    "boundary": r"((municipal|city|county|ward|census|district|administrative|property|parcel)[ _-])?boundary( line)?"
    "|geostatistical line|grenze",
}
# These are compared with the `letters` of a column's name.
_CLASS_COLUMN = re.compile(r"class|klass|clase|typ|tipo|categor|kategor|kind|nature|feature|fcode|soort|art$|種別|тип")
_OTHER_COLUMN = re.compile(
    r"(?<!class)(?<!type)name|layer|naam|^nom|label|suf|prefix|posttyp|pretyp|cross|bridge|struct|over|under|near"
    r"|left|right|^from|^to(?!po)|limit|owner|zone|land|note|comment|remark"
)
_ROAD_CLASS = re.compile(
    r"((major|minor) )?(local|collector|arterial|residential|expressway|freeway|motorway|primary|secondary|laneway)"
    r"( road| street)?|road|street|highway"
)
# In a column of the last words of addresses, Creek and Ferry are kinds of street.
_STREET_SUFFIXES = {"st", "ave", "av", "rd", "dr", "blvd", "ln", "ct", "pl", "avenue", "drive", "court", "crescent"}
_NO_SUFFIX = "(?!(creek|ferry|river|shore|stream|canal|coast|boundary)s?$)"
MOST_CLASSES = 200


def classified(table: pd.DataFrame) -> Product | None:
    """The rules for the columns that mark some rows as other things, under the name of the first of them."""
    rules = []
    for name, column in table.items():
        is_text = isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype) or column.dtype == object
        if not is_text or _OTHER_COLUMN.search(letters(name)) or _has_many_values(column):
            continue
        values = set(values_of(table, str(name)).categories)
        if not (_CLASS_COLUMN.search(letters(name)) or any(map(_ROAD_CLASS.fullmatch, values))):
            continue
        guard = "" if values.isdisjoint(_STREET_SUFFIXES) else _NO_SUFFIX
        for thing, words in _THINGS.items():
            pattern = f"{guard}({words})"
            if any(re.fullmatch(pattern, value) for value in values):
                rules.append(Rule(str(name), pattern, thing))
    return Product(f"its column {rules[0].column}", (), tuple(rules)) if rules else None


def _has_many_values(column: pd.Series) -> bool:
    try:
        return bool(column.nunique() > MOST_CLASSES)
    except TypeError:  # It holds lists.
        return True

"""The rows that a register keeps for the record: earlier versions of an address, and those that were withdrawn."""

import datetime
import re

import numpy as np
import pandas as pd

from spatialnet.io.columns import letters
from spatialnet.network.tags import matches, values_of
from tessellations.support.arrays import Bools

ENDED = "ended or withdrawn"

# These are compared with the `letters` of a column's name. A name that says more, such as contract_end_date, is about
# something else than the row itself.
_END_DATE = re.compile(
    r"(address|record|row|version|validity)?(enddate|dateend|validto|validuntil|effectiveto)"
    r"|endlifespan(version)?|date(retired|deleted|demolished)|(retired|retirement|deletion|demolition)date"
    r"|eind(datum(tijdvakgeldigheid)?|geldigheid|registratie)|tijdstipinactief"
    r"|gue?ltigbis|endet|lebenszeitende|date(de)?(fin(devalidite)?|suppression|destruction)"
    r"|fecha(de)?baja|data(di)?(fine|cessazione)|virkningtil|gyldigtil|nedlagt|platido|廃止(年月)?日"
)
_STATUS = re.compile(
    r"(address|adres|adress|record|logical|lifecycle|nummeraanduiding|verblijfsobject|pand)?(status|statut|estado|stato)"
    r"|etat(delobjet)?|lifecycle"
)
_ENDED_STATUS = (
    r"retired|historic(al)?|withdrawn|superseded|demolished|deleted|(\w+ )?(ingetrokken|gesloopt)|niet gerealiseerd.*"
    r"|gehistoreerd|afgekeurd|historisch|aufgehoben|abgebrochen|gelöscht|nedlagt|henlagt|supprimée?|détruite?|baja"
)
_ADDRESSBASE_HISTORICAL = "8"
# Databases write dates up to this one, and the first of 1970, for "none".
_NO_DATE = 19000101
_EPOCH = 19700101


def ended_rows(table: pd.DataFrame) -> tuple[Bools, list[str]]:
    """Which rows have an end date that has passed, or a status such as "withdrawn"; and the columns that say so."""
    ended = np.zeros(len(table), bool)
    columns = []
    for name in map(str, table.columns):
        spelled = letters(name)
        if _END_DATE.fullmatch(spelled):
            values = values_of(table, name)
            found = _have_passed(pd.Series(values.categories, dtype="string"))[values.codes]
        elif _STATUS.fullmatch(spelled):
            found = matches(
                values_of(table, name), _ADDRESSBASE_HISTORICAL if spelled == "logicalstatus" else _ENDED_STATUS
            )
        else:
            continue
        if found.any():
            ended |= found
            columns.append(name)
    return ended, columns


def _have_passed(texts: pd.Series) -> Bools:
    """A date whose day and month may be either way round must have passed in both."""
    year, month, day = _numbers(texts, r"^(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)")
    first, second, last = _numbers(texts, r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
    latest_month = np.where(np.maximum(first, second) > 12, np.minimum(first, second), np.maximum(first, second))
    year_last = 10_000 * last + 100 * latest_month + (first + second - latest_month)
    date = np.where(np.isnan(year), year_last, 10_000 * year + 100 * month + day)
    today = int(datetime.date.today().strftime("%Y%m%d"))
    return (date > _NO_DATE) & (date != _EPOCH) & (date <= today)


def _numbers(texts: pd.Series, pattern: str) -> np.ndarray:
    return texts.str.extract(pattern, flags=re.ASCII).astype("Float64").to_numpy(float, na_value=np.nan).T

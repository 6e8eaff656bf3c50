"""The rows that a register keeps for the record: earlier versions of an address, and those that were withdrawn."""

import re
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from spatialnet.io.columns import letters
from spatialnet.network.tags import matches, values_of
from tessellations.support.arrays import Bools

ENDED = "ended or withdrawn"

# These are compared with the `letters` of a column's name. A name that says more, such as contract_end_date, is about
# something else than the row itself.
_END_DATE = re.compile(
    r"(address|record|row|version|validity)?(enddate|enddt|dateend|validto|validuntil|validend|effectiveto)"
    r"|endlifespan(version)?|date(retired|deleted|demolished)|(retired|retirement|deletion|demolition)date"
    r"|eind(datum(tijdvakgeldigheid)?|geldigheid|registratie)|tijdstipinactief"
    r"|gue?ltigbis|enddatum|endet|lebenszeitende|date(de)?(fin(devalidite)?|suppression|destruction)"
    r"|fecha(de)?baja|data(di)?(fine|cessazione)|virkningtil|gyldigtil|nedlagt|platido|廃止(年月)?日"
)
_STATUS = re.compile(
    r"(address|adres|adress|record|logical|lifecycle|nummeraanduiding|verblijfsobject|pand)?(status|statut|estado|stato)"
    r"|etat(delobjet)?|lifecycle"
)
_ENDED_STATUS = (
    r"ended|expired|obsolete"
    r"|retired|historic(al)?|withdrawn|superseded|demolished|deleted|(\w+ )?(ingetrokken|gesloopt)|niet gerealiseerd.*"
    r"|gehistoreerd|afgekeurd|historisch|aufgehoben|abgebrochen|gelöscht|nedlagt|henlagt|supprimée?|détruite?|baja"
)
_TIME_OF_DAY = r"[t ]\d\d?:\d\d.*|\.0+$"
_ADDRESSBASE_HISTORICAL = "8"
# Databases write a date up to 1900, or the first of 1970, for "none".
_NO_DATE = pd.Timestamp(1900, 1, 2, tz="UTC")
_EPOCH = pd.Timestamp(1970, 1, 1, tz="UTC")
_FIRST_DAY_OF_SPREADSHEETS = pd.Timestamp(1899, 12, 30, tz="UTC")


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
    days_alone = texts.str.replace(_TIME_OF_DAY, "", regex=True).str.replace(r"^(\d{8})\d{6,8}$", r"\1", regex=True)
    codes, days = pd.factorize(days_alone)
    now = pd.Timestamp.now("UTC")
    readings = [_dates(text) for text in days]
    passed = [bool(dates) and all(_NO_DATE < date <= now and date != _EPOCH for date in dates) for dates in readings]
    return np.array(passed, bool)[codes]


def _dates(text: str) -> list[pd.Timestamp]:
    """The dates that a text may stand for. There are none if it is no date, or too far off for pandas."""
    with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
        if re.fullmatch(r"\d{5}", text):
            return [_FIRST_DAY_OF_SPREADSHEETS + pd.Timedelta(days=int(text))]
        if re.fullmatch(r"\d{12,13}", text):  # ArcGIS counts milliseconds.
            return [pd.Timestamp(int(text), unit="ms", tz="UTC")]
        if re.match(r"\d{4}", text):
            return [pd.Timestamp(re.sub(r"[年月]", "-", text).rstrip("日"), tz="UTC")]
        if re.search(r"\d\D+\d", text):
            return [pd.to_datetime(text, dayfirst=day_first, utc=True) for day_first in (False, True)]
    return []

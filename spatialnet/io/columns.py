"""What a table's column names mean."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_DEGREE_WORDS = (
    {"lon", "long", "lng", "longitude", "longitud", "longitudine", "langengrad", "laengengrad", "lengtegraad"},
    {"lat", "latitude", "latitud", "latitudine", "breitengrad", "breedtegraad"},
)
_PLANE_WORDS = (
    {"x", "easting", "eastings", "east", "e", "rechtswert", "ostwert"},
    {"y", "northing", "northings", "north", "n", "hochwert", "nordwert"},
)
_FILLERS = "coordinates?|coords?|koordinate|koord|point|pos|utm|gps|geo|decimal|dd|deg"
_WKT_WORDS = {"wkt", "geometry", "geom"}
_ID_NAMES = ("id", "hub id", "cabinet id", "customer id", "hub", "cabinet", "customer", "osm id", "ref", "code")
_ID_WORDS = {"id", "name", "nr", "no"}
_CAD_NAMES = ("block name",)  # It names a kind of symbol.
_ROAD_ID_NAMES = ("id", "osm id", "osmid", "tlid", "linearid", "identifier")


class Coordinates(NamedTuple):
    """The positions of a pair of columns, and whether their names say that they are degrees."""

    x: int
    y: int
    degrees: bool


def words(name: object) -> list[str]:
    """The lower-case words of a name, without accents or anything in brackets.

    >>> words("X_Coord (m)"), words("gpsLängengrad")
    (['x', 'coord'], ['gps', 'langengrad'])
    """
    text = "".join(c for c in unicodedata.normalize("NFKD", str(name)) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=.)[(\[].*[)\]]", " ", text))
    return re.findall(r"[a-z]+|\d+", text.lower())


def coordinate_pairs(names: Sequence[object]) -> list[Coordinates]:
    """The pairs of coordinate columns, the plainest names first. A pair's names differ in one word."""
    split = [re.sub(f"({_FILLERS})", " ", " ".join(words(name))).split() for name in names]
    pairs = []
    for degrees, (x_words, y_words) in ((True, _DEGREE_WORDS), (False, _PLANE_WORDS)):
        for x, first in enumerate(split):
            for y, second in enumerate(split):
                rest = [word for word in first if word not in x_words]
                if rest != first and len(rest) < len(second) and rest == [w for w in second if w not in y_words]:
                    pairs.append((len(rest), Coordinates(x, y, degrees)))
    return [pair for _, pair in sorted(pairs, key=lambda item: item[0])]


def wkt_columns(names: Sequence[object]) -> list[int]:
    """The columns whose name says that they hold geometry."""
    return [i for i, name in enumerate(names) if _WKT_WORDS.intersection(words(name))]


def id_columns(names: Sequence[object]) -> list[int]:
    """The columns whose name says that they identify a hub or a customer, the likeliest first."""
    spelled = [" ".join(words(name)) for name in names]
    exact = [spelled.index(name) for name in _ID_NAMES if name in spelled]
    return exact + [i for i, name in enumerate(spelled) if _ID_WORDS & set(name.split()) and name not in _CAD_NAMES]


def road_id_column(names: Sequence[object]) -> str | None:
    """The column that identifies a road, if one is named so."""
    spelled = [" ".join(words(name)) for name in names]
    return next((str(names[spelled.index(name)]) for name in _ROAD_ID_NAMES if name in spelled), None)

"""What a table's column names mean. Their letter case, accents and punctuation do not count."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from spatialnet.network.tags import caseless

# Any cell of the first rows is tried as a name, and one of WKT can be very long.
_LONGEST_NAME = 100


class Coordinates(NamedTuple):
    """The positions of a pair of columns, and whether their names say that they are degrees.

    Names that may also mean something else, such as a length and a breadth, are not ``certain``.
    """

    x: int
    y: int
    degrees: bool
    certain: bool = True


def words(name: object) -> list[str]:
    """The lower-case words of a name, without accents or anything in brackets.

    >>> words("X_Coord (m)"), words("gpsLängengrad"), words("Широта")
    (['x', 'coord'], ['gps', 'langengrad'], ['широта'])
    """
    text = "".join(
        c
        for c in unicodedata.normalize("NFKD", str(name)[:_LONGEST_NAME])
        if not unicodedata.category(c).startswith("M")
    )
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=.)[(\[].*[)\]]", " ", text))
    return re.findall(r"[^\W\d_]+|\d+", caseless(text))


def letters(name: object) -> str:
    """The `words` run together, which is the same for ``hubId``, ``HUBID`` and ``hub_id``."""
    return "".join(words(name))


class _Axes(NamedTuple):
    """The words for x and for y in one kind of coordinates."""

    x: tuple[str, ...]
    y: tuple[str, ...]
    degrees: bool
    certain: bool

    @classmethod
    def of(cls, x: str, y: str, *, degrees: bool, certain: bool = True) -> "_Axes":
        return cls(tuple(map(letters, x.split())), tuple(map(letters, y.split())), degrees, certain)


_AXES = (
    _Axes.of(
        "lon long lng longitude longitud longitudine Längengrad Laengengrad lengtegraad lengdegrad længdegrad "
        "pituusaste boylam bujur kinhđộ долгота довгота дължина 経度 经度 經度 경도 ลองจิจูด देशांतर",
        "lat latitude latitud latitudine Breitengrad breedtegraad breddegrad breddgrad leveysaste enlem lintang vĩđộ "
        "широта ширина 緯度 纬度 위도 ละติจูด अक्षांश",
        degrees=True,
    ),
    _Axes.of("x", "y", degrees=False),
    _Axes.of(
        "easting eastings east e Rechtswert Ostwert", "northing northings north n Hochwert Nordwert", degrees=False
    ),
    _Axes.of(
        "x х easting east e Rechts Rechtswert Ost øst oost est este leste itä",
        "y у northing north n Hoch Hochwert Nord noord norte pohjoinen",
        degrees=False,
        certain=False,
    ),
    _Axes.of(
        "Länge Laenge lengte długość délka dĺžka hosszúság μήκος طول אורך",
        "Breite breedte szerokość šířka szélesség πλάτος عرض רוחב",
        degrees=False,
        certain=False,
    ),
)
_FILLERS = "coordinates?|coords?|koordinate|koord|point|pos|utm|gps|geo|decimal|dd|deg"
# These letters name an axis only as a word of their own.
_COMMON_LETTERS = ("e", "n")
_WKT_WORDS = {"wkt", "geometry", "geom"}
_ROAD_ID_NAMES = ("id", "osmid", "tlid", "linearid", "identifier")


def coordinate_pairs(names: Sequence[object]) -> list[Coordinates]:
    """The pairs of coordinate columns, the plainest names first. A pair's names differ in one word."""
    waiting: dict[tuple[int, bool, str], tuple[list[int], list[int]]] = {}
    for k, name in enumerate(names):
        for kind, is_glued, rest, axis in _readings(str(name)[:_LONGEST_NAME]):
            waiting.setdefault((kind, is_glued, rest), ([], []))[axis].append(k)
    ranked = []
    for (kind, is_glued, rest), (xs, ys) in waiting.items():
        axes = _AXES[kind]
        certain = axes.certain and not (is_glued and not axes.degrees)
        rank = not certain, is_glued, len(rest.split()), not axes.degrees, kind * (not certain)
        ranked += [(rank, Coordinates(x, y, axes.degrees, certain)) for x in xs for y in ys if x != y]
    pairs: dict[tuple[int, int], Coordinates] = {}
    for _, pair in sorted(ranked):
        pairs.setdefault((pair.x, pair.y), pair)
    return list(pairs.values())


def axis_order(name: object) -> tuple[int, int] | None:
    """For a name such as ``lat_lon``: the places of x and of y in a cell that holds both."""
    text = "".join(words(re.sub(r"[][()]", " ", str(name))))
    for axes in (axes for axes in _AXES if axes.certain):
        x, y = (re.search("|".join(word for word in axis if word not in _COMMON_LETTERS), text) for axis in axes[:2])
        if x and y:
            return (0, 1) if x.start() < y.start() else (1, 0)
    return None


@lru_cache(maxsize=4096)
def _readings(name: str) -> tuple[tuple[int, bool, str, int], ...]:
    """Each way in which a name can be that of an axis: its kind among `_AXES`, whether the axis's word is glued to
    others, the rest of the name, and 0 for x or 1 for y."""
    spellings = {name, re.sub(r"[][()]", " ", name)} if re.search(r"[^\W\d_]", name) else ()
    return tuple({reading for spelling in spellings for reading in _readings_of(words(spelling))})


def _readings_of(all_words: list[str]) -> Iterator[tuple[int, bool, str, int]]:
    split = re.sub(f"({_FILLERS})", " ", " ".join(all_words)).split()
    text = "".join(all_words)
    for kind, axes in enumerate(_AXES):
        for axis, axis_words in enumerate(axes[:2]):
            rest = [word for word in split if word not in axis_words]
            if rest != split:
                yield kind, False, " ".join(rest), axis
            for word in axis_words:
                if word in text and word not in _COMMON_LETTERS:
                    before, _, after = text.rpartition(word) if text.endswith(word) else text.partition(word)
                    yield kind, True, f"{before}|{after}", axis


def wkt_columns(names: Sequence[object]) -> list[int]:
    """The columns whose name says that they hold geometry."""
    return [i for i, name in enumerate(names) if _WKT_WORDS.intersection(words(name))]


def road_id_column(names: Sequence[object]) -> str | None:
    """The column that identifies a road, if one is named so."""
    spelled = [letters(name) for name in names]
    return next((str(names[spelled.index(name)]) for name in _ROAD_ID_NAMES if name in spelled), None)

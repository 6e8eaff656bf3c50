"""Choose the layers to read: those that were asked for, or those that suit, and say so if others could be meant."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath

from spatialnet.errors import InputError, naming, warn
from spatialnet.io.columns import words
from spatialnet.io.damage import damage_explained
from spatialnet.io.layer import NOTHING, Layer, Preview
from spatialnet.io.roles import LINE, Role
from spatialnet.limits import LimitError
from spatialnet.text import first_few, literal

# Words that say nothing about what a layer holds.
_FILLERS = {"cl", "line", "lines", "link", "links", "point", "points", "gis", "osm", "free", "all"}
_OTHER_THING, _UNNAMED, _NAMED_IN_PART, _NAMED = range(-1, 3)
_LISTED = 20


def choose(layers: Sequence[Layer], role: Role, wanted: Sequence[str]) -> list[Layer]:
    """The layers to read together. ``wanted`` are the names that the user gave."""
    if wanted:
        asked_for = {layer for name in wanted for layer in _called(name, layers)}
        return [layer for layer in layers if layer in asked_for]
    visible = [layer for layer in layers if not layer.hidden]
    if len(visible) == 1:
        return visible

    previews = {layer: _preview(layer, layers) for layer in visible}
    suitable = [layer for layer in visible if previews[layer].shapes & set(role.shapes)]
    if not suitable:
        raise InputError(f"no layer holds the {role.noun}. Its layers are: {_listed(layers, layers) or 'none'}.")

    def are_outlines(layer: Layer) -> bool:
        return previews[layer].outlines and role.shapes == (LINE,)

    def merit(layer: Layer) -> tuple[int, ...]:
        shapes = previews[layer].shapes
        by_shape = -min(role.shapes.index(shape) for shape in shapes if shape in role.shapes)
        by_name = _rank(layer.name, role)
        if by_name == _UNNAMED and (layer.last_resort or are_outlines(layer)):
            by_name = _OTHER_THING
        return by_name, max(_rank(name, role) for name in _other_names(layer)), by_shape

    best = max(map(merit, suitable))
    chosen = [layer for layer in suitable if merit(layer) == best]
    fix = f"Choose with `{role.argument}`" if role.argument else "Save the right one by itself"
    if len(chosen) > 1:
        columns = {frozenset(map(str.lower, previews[layer].columns)) for layer in chosen}
        if not _belong_together(chosen, same_columns=len(columns) == 1, named=max(best[:2]) > _UNNAMED):
            raise InputError(f"several layers could be meant. {fix}: {_listed(chosen, layers)}.")

    others = [layer for layer in suitable if merit(layer) != best]
    if others:
        outlines = list(filter(are_outlines, others))
        remark = f"The lines of {_listed(outlines, layers)} are closed outlines, as of parcels. " if outlines else ""
        warn(
            f"The {role.noun} were read from {_listed(chosen, layers)}, and not from {_listed(others, layers)}. "
            f"{remark}{fix} if that is wrong."
        )
    elif len(chosen) > 1 and not _named_alike(chosen):
        warn(f"The {role.noun} were read from all of {_listed(chosen, layers)}. {fix} if that is wrong.")
    return chosen


def labels(chosen: Sequence[Layer], layers: Sequence[Layer]) -> list[str]:
    """What to call each chosen layer: its name, with that of its file if another layer has the same."""
    uses = Counter(layer.name for layer in layers)
    return [layer.name if uses[layer.name] == 1 else _full_name(layer) for layer in chosen]


def _full_name(layer: Layer) -> str:
    return layer.source.name if layer.name == layer.source.stem else f"{layer.source.name}/{layer.name}"


def _listed(chosen: Sequence[Layer], layers: Sequence[Layer]) -> str:
    return first_few(labels(chosen, layers), _LISTED)


def _other_names(layer: Layer) -> list[str]:
    """The names of a layer's file and of its folders. One like ``subtype=road`` is a value, and no name."""
    return [layer.source.stem, *(name for name in _folders(layer) if "=" not in name), *layer.aliases]


def _called(name: str, layers: Sequence[Layer]) -> list[Layer]:
    """The layers that answer to a name: their own or a parent's, else their file's or its folder's."""
    for spelling in (str, str.casefold):
        for names_of in (_own_names, _file_names):
            found = [layer for layer in layers if spelling(name) in map(spelling, names_of(layer))]
            if found:
                return found
    raise InputError(f"it has no layer '{literal(name)}'. Its layers are: {_listed(layers, layers) or 'none'}.")


def _own_names(layer: Layer) -> list[str]:
    return [layer.name, _full_name(layer), *layer.aliases]


def _file_names(layer: Layer) -> list[str]:
    return [] if layer.hidden else [layer.source.name, *_folders(layer)]


def _folders(layer: Layer) -> tuple[str, ...]:
    return PurePosixPath(layer.source.name).parts[:-1]


def _preview(layer: Layer, layers: Sequence[Layer]) -> Preview:
    try:
        with naming(labels([layer], layers)[0]), damage_explained(layer.source.format):
            return layer.preview()
    except LimitError:
        raise
    except InputError as error:
        warn(f"Left out {error}")
        return NOTHING


def _rank(name: str, role: Role) -> int:
    """How well a name says that its layer holds what is wanted.

    >>> from spatialnet.io.roles import ROADS
    >>> [_rank(name, ROADS) for name in ("road_closures", "a", "minor_roads", "ROAD_CL")]
    [-1, 0, 1, 2]
    """
    distinctive = {word for word in words(name) if not word.isdigit()} - _FILLERS
    if distinctive & role.other_names:
        return _OTHER_THING
    if not distinctive & role.names:
        return _UNNAMED
    return _NAMED if distinctive <= role.names else _NAMED_IN_PART


def _belong_together(chosen: Sequence[Layer], *, same_columns: bool, named: bool) -> bool:
    """Whether layers that suit equally well are the tiles, parts or folders of one whole."""
    formats = {layer.source.format for layer in chosen}
    if len(formats) > 1:  # The same data in two formats would count twice.
        return False
    numbered = len({re.sub(r"\d+", "", layer.name) for layer in chosen}) == 1
    if formats == {"DXF"} or (formats == {"KML"} and (named or numbered)):
        return True
    one_a_file = len({layer.source.name for layer in chosen}) == len(chosen)
    return one_a_file and (same_columns or numbered)


def _named_alike(chosen: Sequence[Layer]) -> bool:
    """Whether the layers are files whose names have a word in common, as those of tiles do."""
    if len({layer.source.name for layer in chosen}) < len(chosen):
        return False
    spelled = [{word for word in words(layer.name) if not word.isdigit()} for layer in chosen]
    return bool(set.intersection(*spelled)) or not any(spelled)

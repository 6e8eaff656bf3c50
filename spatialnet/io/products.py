"""Known data products, and how each marks the lines that are not roads."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialnet.network.overture import UNBUILT_FLAGS
from spatialnet.network.tags import matches, values_of

ROAD = ""
UNBUILT = "unbuilt road"


class Rule(NamedTuple):
    """A row whose ``column`` matches the regular expression ``values``, in lower case, is a ``thing``."""

    column: str
    values: str
    thing: str


class Product(NamedTuple):
    """A table is of this product if it has all the columns of one of the ``signatures``. The first rule that
    matches a row decides, and a row that none matches is a road."""

    name: str
    signatures: tuple[str, ...]
    rules: tuple[Rule, ...]


PRODUCTS = (
    Product(
        "Overture",
        ("subtype class", "subtype connectors", "subtype connector_ids", "subtype id"),
        (
            Rule("subtype", "rail", "rail"),
            Rule("subtype", "water", "ferry"),
            Rule("road_flags", f".*({UNBUILT_FLAGS}).*", UNBUILT),
        ),
    ),
    Product(
        "TIGER",
        ("mtfcc", "tlid roadflg"),
        (
            Rule("roadflg", "y", ROAD),
            Rule("mtfcc", r"r\d{4}", "rail"),
            Rule("mtfcc", "l4165", "ferry"),
            Rule("mtfcc", r"h\d{4}|p000[23]", "river or shore"),
            Rule("mtfcc", r"[gp]\d{4}", "boundary"),
            Rule("mtfcc", r"[ckl]\d{4}", "other feature"),
            Rule("roadflg", "n", "other feature"),
        ),
    ),
    Product(
        "Geofabrik",
        ("fclass osm_id", "fclass code"),
        (
            Rule("code", r"6[1-9]\d\d", "rail"),
            Rule("fclass", "rail|light_rail|subway|tram|monorail|narrow_gauge|funicular", "rail"),
            Rule("fclass", "ferry", "ferry"),
            Rule("fclass", "river|stream|canal|drain", "river or shore"),
            Rule("fclass", r"admin_level\d+|national", "boundary"),
        ),
    ),
    Product(
        "LION",
        ("featuretyp segmenttyp",),
        (
            Rule("featuretyp", "1", "rail"),
            Rule("featuretyp", "2", "river or shore"),
            Rule("featuretyp", "[378]", "boundary"),
            Rule("featuretyp", "[59]", UNBUILT),
            Rule("featuretyp", "f", "ferry"),
        ),
    ),
    # Every link of OS Open Roads is a road. Its tunnels and motorways are listed in network/levels.py.
    Product("OS Open Roads", ("formofway fictitious", "form_of_way fictitious"), ()),
    Product(
        "OpenStreetMap",
        ("highway other_tags", "highway @id", "highway railway", "highway waterway", "highway route"),
        (
            Rule("highway", "abandoned|construction|no|planned|proposed|razed", UNBUILT),
            Rule("highway", "bus_stop|corridor|elevator|platform|rest_area|services", "other feature"),
            Rule("highway", ".+", ROAD),
            Rule("railway", ".+", "rail"),
            Rule("route", "ferry", "ferry"),
            Rule("waterway", ".+", "river or shore"),
            Rule("boundary", ".+", "boundary"),
            Rule("highway", "", "other feature"),
        ),
    ),
)


def product_of(table: pd.DataFrame) -> Product | None:
    columns = {str(name).lower() for name in table.columns}
    fitting = (product for product in PRODUCTS if any(columns >= set(names.split()) for names in product.signatures))
    return next(fitting, None)


def things_in(table: pd.DataFrame, product: Product | None) -> np.ndarray:
    """What each row is: `ROAD`, or the name of another thing."""
    things = np.full(len(table), ROAD, object)
    undecided = np.arange(len(table))
    for rule in product.rules if product else ():
        matching = matches(values_of(table, rule.column), rule.values)[undecided]
        things[undecided[matching]] = rule.thing
        undecided = undecided[~matching]
        if not len(undecided):
            break
    return things

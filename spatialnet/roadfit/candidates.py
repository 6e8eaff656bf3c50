"""The road models that a fit chooses among, and the minimum contrast that ranks them."""

import json
from dataclasses import astuple, dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np

from spatialnet.subscriber.length_table import BASIC
from tessellations import Nested, Superposed, TessellationModel
from tessellations.support.arrays import Floats, Ints

# "a/b" is b nested in the cells of a, and "a+b" the two superposed. Lines on lines are lines again.
NAMES = (
    *BASIC,
    *(f"{a}/{b}" for a, b in product(BASIC, BASIC)),
    *(f"{a}+{b}" for a, b in combinations_with_replacement(BASIC, 2) if b != "plt"),
)
TABLE_SHARES = (0.1, 0.35, 0.6, 0.85)
PROBABILITIES = (0.5, 0.75, 1.0)
# An iterated model has parameters to spare, so it must beat a basic one by this over the number of blocks.
# Chance alone gives a true basic model a contrast below 1 over that number.
PENALTY = 3
# A measured intensity counts as at least this share of what its γ suggests, and γ takes so many steps to find.
LEAST_SHARE = 1e-4
NEWTON_STEPS = 30


def build(name: str, length_intensity: float, share: float = 1.0, probability: float = 1.0) -> TessellationModel:
    """``share`` of the length is in the first of two models."""
    if name in BASIC:
        return BASIC[name](length_intensity)
    first = BASIC[name[:3]](share * length_intensity)
    second = BASIC[name[4:]]((1 - share) * length_intensity / probability)
    return Nested(first, second, probability) if "/" in name else Superposed(first, second)


@dataclass(frozen=True)
class Family:
    """A model's settings (share, probability), and for each the four intensities at γ = 1 *as a survey finds them*.

    Merging close junctions removes some of a model's too; scripts/make_survey_table.py measures how many.
    """

    name: str
    settings: Floats
    expected: Floats

    def fit(self, measured: Floats) -> tuple[Floats, Floats, Ints]:
        """For each row of intensities: the least sum of squared relative errors, and the γ and setting with it."""
        # A count of zero, which a small sample can have, is a very poor fit and not an undefined one.
        least = LEAST_SHARE * np.maximum(measured[:, :1], 1e-30) ** np.array([1, 2, 2, 2])
        ratio = self.expected / np.maximum(measured, least)[:, None]
        a = ratio[..., 0]
        b = ratio[..., 1:].sum(axis=-1)
        c = (ratio[..., 1:] ** 2).sum(axis=-1)
        gamma = np.maximum(1 / a, np.sqrt(b / c))
        for _ in range(NEWTON_STEPS):  # Newton's method on the derivative, which is convex, from above its root.
            slope = 2 * c * gamma**3 + (a**2 - 2 * b) * gamma - a
            gamma = gamma - slope / (6 * c * gamma**2 + a**2 - 2 * b)
        contrast = (a * gamma - 1) ** 2 + ((ratio[..., 1:] * gamma[..., None] ** 2 - 1) ** 2).sum(axis=-1)
        rows = np.arange(len(measured))
        best = contrast.argmin(axis=1)
        return contrast[rows, best], gamma[rows, best], best

    def penalty(self, blocks: Floats | float) -> Floats | float:
        penalty = 0 if self.name in BASIC else PENALTY
        return penalty / np.maximum(blocks, 1)


@cache
def family(name: str) -> Family:
    settings = []
    expected = []
    for probability in PROBABILITIES if "/" in name else (1.0,):
        retained = np.array(_retained_shares()[f"{name} {probability}"])
        for share in (1.0,) if name in BASIC else np.linspace(0.1, 0.85, 31):
            _, vertices, edges, _ = astuple(build(name, 1.0, share, probability).characteristics)
            vertices *= np.interp(share, TABLE_SHARES[: len(retained)], retained[:, 0])
            edges *= np.interp(share, TABLE_SHARES[: len(retained)], retained[:, 1])
            settings.append((share, probability))
            expected.append((1, vertices, edges, edges - vertices))
    return Family(name, np.array(settings), np.array(expected))


@cache
def _retained_shares() -> dict[str, list[list[float]]]:
    return json.loads((Path(__file__).parent / "tables" / "survey.json").read_text())

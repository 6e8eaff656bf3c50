"""How figures are written for people and as JSON keys."""

QUANTILES = (0.5, 0.9, 0.95, 0.99)
# An estimate is shown with so many digits, since it has no more.
ROUGH_DIGITS = 3
RULE_WORDS = {"euclidean": "the hub nearest in a straight line", "network": "the hub nearest by road"}


def plain_number(x: float) -> str:
    """A number without needless digits.

    >>> plain_number(500.0), plain_number(1234567.5)
    ('500', '1234567.5')
    """
    return f"{x:.15g}"


def roughly(amount: float) -> str:
    """A whole number with three digits that count.

    >>> roughly(29_549_724), roughly(12.4)
    ('29,500,000', '12')
    """
    return f"{float(f'{amount:.{ROUGH_DIGITS}g}'):,.0f}"


def percent(share: float) -> str:
    """A share, which is 100% only if it is all.

    >>> percent(0.1234), percent(0.99999), percent(1.0)
    ('12.3%', '99.9%', '100%')
    """
    return "100%" if share > 1 - 1e-12 else f"{min(share, 0.999):.1%}"

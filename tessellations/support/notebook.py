"""Results as small tables, where a notebook shows them."""

from html import escape


class ShownAsTable:
    """A result whose main figures a notebook shows as a table."""

    def _figures(self) -> dict[str, str]:
        """The rows of the table: each figure's name, and its value as text."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        rows = [
            f'<tr><th style="text-align: left">{escape(name)}</th><td>{escape(value)}</td></tr>'
            for name, value in self._figures().items()
        ]
        return f"<table><caption>{type(self).__name__}</caption>{''.join(rows)}</table>"

"""Random tessellations and point processes as explicit geometry."""

__all__: list[str] = []

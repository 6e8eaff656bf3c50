"""Random tessellations, their samples, and the point processes on them."""

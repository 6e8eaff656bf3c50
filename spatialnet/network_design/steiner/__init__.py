"""Least trees that join given nodes of a graph, and a bound on their weight."""

"""A design to its dispatch."""

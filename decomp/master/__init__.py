"""The search: NSGA-II, PSO, the exact methods, and the run folder."""

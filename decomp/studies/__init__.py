"""Many searches and evaluations as one: sensitivity sweeps, and published studies set beside ours."""

"""The exact methods: the slave's own formulation, with the sizes free."""

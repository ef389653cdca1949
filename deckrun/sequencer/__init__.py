"""A deck to a job result: what INIT, POST and PARA mean, and the life of the solver state."""

"""A problem, or a change to one, to a checked solution. Only this stage knows OR-Tools."""

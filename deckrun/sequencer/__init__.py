"""Turns a deck into a job result. It knows what INIT, POST and PARA mean, and how long the solver state lives."""

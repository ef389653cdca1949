"""Portions give the data their values, and checks test them."""

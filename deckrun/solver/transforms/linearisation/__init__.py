"""The first link of the chain: writes a problem's terms as plain rows and binary variables.

Every constant comes from the bounds that propagation finds for this very problem. There is no default big M.
"""

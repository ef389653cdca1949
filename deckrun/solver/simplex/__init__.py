"""Our own simplex algebra: one factorisation, one vertex and one ratio test, for warm steps, refinement and traces.

Its *variables* are the columns and then the rows. A row's value is its activity, and its price is its dual.
"""

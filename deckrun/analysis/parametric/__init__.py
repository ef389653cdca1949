"""PARA: the methods that trace a family of problems, and the trace that they give."""

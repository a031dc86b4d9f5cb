"""Certificates of a bound. All but `writing.py` is the checker, which has no code of a solver."""

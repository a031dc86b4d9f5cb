"""Certificates of a bound. All but `writing/` is the checker, which has no code of a solver."""

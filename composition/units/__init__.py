"""Unit duties: which named unit runs which trips."""

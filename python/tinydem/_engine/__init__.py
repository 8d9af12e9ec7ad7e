"""Picks the compiled module, makes its records, and shares it among threads."""

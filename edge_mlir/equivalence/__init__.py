"""Looks for a small input on which two programs differ."""

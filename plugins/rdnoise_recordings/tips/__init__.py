"""Tip files, and the turning that a tip's path shows."""

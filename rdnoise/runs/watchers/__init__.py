"""Watchers look at a run's frames and record what they find."""

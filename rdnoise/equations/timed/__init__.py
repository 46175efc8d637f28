"""These modules describe what changes with the time in the equations: stimuli, and formulas in t."""

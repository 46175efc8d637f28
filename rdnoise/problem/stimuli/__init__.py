"""These modules turn the given stimuli into terms of the equations, and place the probes and the ECG's electrode."""

"""These modules report what runs record beside the speed: observables, probes and filaments."""

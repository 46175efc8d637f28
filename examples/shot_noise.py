"""Shot noise: equal kicks at random times, less their mean. It has the power of white temporal noise."""

import numpy as np

import rdnoise as rd


class Shot(rd.Noise):
    """Kicks of σ/√rate, which come `rate` times in a unit of time."""

    name = "shot"
    own_options = {"rate": 5.0}

    def process(self, setting):
        mean = setting.own_options["rate"] * setting.dt

        def signal(key):
            random = np.random.default_rng(key)
            while True:
                yield (random.poisson(mean, 4096) - mean) / np.sqrt(mean)

        return rd.Process(weights=None, memory=0, signal=signal)

"""The paper's numbers are shown beside ours and compared with them, and enter no measurement."""

OMEGA0 = 1.819
RUNS = 32  # at each level
EXTRAPOLATION_ACCURACY = 98  # per cent

SIGMA_MAX_AND_SLOPE = {
    "temporal:additive": (0.12, -8.01),
    "temporal:multiplicative": (0.4, -0.97),
    "temporal:attenuating": (0.3, -2.13),
    "spatial:additive": (0.1, -16.13),
    "spatial:multiplicative": (0.17, -2.22),
    "spatial:attenuating": (0.1, -19.79),
    "spatiotemporal:additive": (0.75, -0.11),
    "spatiotemporal:multiplicative": (1.7, -0.05),
    "spatiotemporal:attenuating": (1.0, -0.01),
}

THEORY = {
    "temporal:additive": {"slope": -11.08, "instantaneous": -11.77, "orbital_drift": 0.69},
    "temporal:multiplicative": {"slope": -1.00, "instantaneous": -0.90, "orbital_drift": -0.10},
    "temporal:attenuating": {"slope": -5.28, "instantaneous": -5.89, "orbital_drift": 0.61},
}

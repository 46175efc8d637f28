"""This module gives confidence intervals for estimates whose standard error comes from only a few runs."""

import scipy

CONFIDENCE = 0.95
"""Every interval and verdict has this confidence level."""

NEAR_CERTAINTY = 0.9973
"""Three standard errors give this confidence, if the error is known exactly."""

MAX_DOF = 1e6
"""With this many degrees of freedom, Student's t equals the normal distribution."""


def errors_for(confidence: float, dof: float) -> float:
    """Return the half width of an interval in standard errors, by Student's t."""
    return float(scipy.special.stdtrit(min(dof, MAX_DOF), (1 + confidence) / 2))

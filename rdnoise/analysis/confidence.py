"""How far an estimate may lie from the truth, where its standard error itself comes from a few runs."""

from scipy.special import stdtrit

CONFIDENCE = 0.95
"""That of every interval and verdict."""

NEAR_CERTAINTY = 0.9973
"""The confidence that three standard errors give, where the error is known exactly."""

MAX_DOF = 1e6
"""From here on, Student's t is the normal distribution."""


def errors_for(confidence: float, dof: float) -> float:
    """The half width of an interval in standard errors, by Student's t."""
    return float(stdtrit(min(dof, MAX_DOF), (1 + confidence) / 2))

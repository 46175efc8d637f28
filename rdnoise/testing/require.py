"""`require` is an assertion that `python -O` does not remove."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)

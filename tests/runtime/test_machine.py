import os
from pathlib import Path

import pytest

from rdnoise.runtime import machine


def test_the_cores_are_those_that_the_process_is_bound_to(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0}, raising=False)
    assert machine.cores() == 1


@pytest.mark.parametrize(("limit", "is_binding"), [("1000\n", True), ("max\n", False), (f"{2**62}\n", False)])
def test_a_containers_limit_caps_the_memory(limit, is_binding, monkeypatch):
    monkeypatch.setattr(machine, "_CONTAINER_MEMORY", Path("memory.max"))
    Path("memory.max").write_text(limit)
    assert machine.available_memory() == 1000 if is_binding else 10**6 < machine.available_memory() < 2**62

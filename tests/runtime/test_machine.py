import os
from pathlib import Path

import pytest

from rdnoise.runtime import machine


def test_the_cores_are_those_that_the_process_is_bound_to(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0}, raising=False)
    assert machine.cores() == 1


@pytest.mark.parametrize(
    ("own_groups", "file"),
    [
        ("0::/\n", "memory.max"),
        ("0::/slurm/job_7/step_0/task_0\n", "slurm/job_7/memory.max"),
        ("5:cpu,cpuacct:/\n4:memory:/slurm/uid_1/job_7/step_0\n", "memory/slurm/uid_1/job_7/memory.limit_in_bytes"),
        ("4:memory:/docker/not-mounted-here\n", "memory/memory.limit_in_bytes"),
    ],
)
@pytest.mark.parametrize(("limit", "is_binding"), [("1000\n", True), ("max\n", False), (f"{2**62}\n", False)])
def test_a_limit_of_any_group_above_the_process_caps_the_memory(own_groups, file, limit, is_binding, monkeypatch):
    monkeypatch.setattr(machine, "_OWN_GROUPS", Path("cgroup"))
    monkeypatch.setattr(machine, "_GROUPS", Path("groups"))
    Path("cgroup").write_text(own_groups)
    Path("groups", file).parent.mkdir(parents=True)
    Path("groups", file).write_text(limit)
    assert machine.available_memory() == 1000 if is_binding else 10**6 < machine.available_memory() < 2**62

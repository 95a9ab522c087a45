"""The limits of containers and systemd units, under both versions of control groups."""

import math

import pytest

from mixsieve.core.machine import cpu_quota, memory_quota

MACHINES = {
    "container": ("0::/", {"cpu.max": "150000 100000", "memory.max": "1024"}, 1.5, 1024),
    "unlimited": ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, math.inf, math.inf),
    "unit in a slice": (
        "0::/lab.slice/mixsieve.service",
        {
            "lab.slice/cpu.max": "200000 100000",
            "lab.slice/memory.max": "4096",
            "lab.slice/mixsieve.service/cpu.max": "max 100000",
            "lab.slice/mixsieve.service/memory.max": "2048",
        },
        2,
        2048,
    ),
    "version 1 container": (
        "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n3:cpuset:/docker/a",
        {
            "cpu,cpuacct/cpu.cfs_quota_us": "300000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
            "memory/memory.limit_in_bytes": "512",
        },
        3,
        512,
    ),
    "version 1 unlimited": (
        "4:cpu:/",
        {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"},
        math.inf,
        math.inf,
    ),
}


@pytest.mark.parametrize(("groups", "files", "cores", "memory"), MACHINES.values(), ids=MACHINES)
def test_quotas(tmp_path, groups, files, cores, memory):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (cpu_quota(tmp_path), memory_quota(tmp_path)) == (cores, memory)


def test_a_machine_without_control_groups(tmp_path):
    assert cpu_quota(tmp_path) == memory_quota(tmp_path) == math.inf

"""How many cores this process may really use."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def cores(root: Path = Path("/")) -> int:
    """A container sees all of its host's cores, whatever its quota. A part of a core counts as one."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([visible, *map(math.ceil, _quotas(root))])


def _quotas(root: Path) -> Iterator[float]:
    """Of this process's control group and all above it, in either version. Dask's count reads only the first."""
    try:
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in groups:
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = PurePosixPath(name.lstrip("/"))
        for mount in {controllers, "cpu"} if controllers else {""}:
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    texts = [(root / "sys/fs/cgroup" / mount / level / file).read_text() for file in files]
                    quota, period = map(int, " ".join(texts).split())
                    if quota > 0:
                        yield quota / period

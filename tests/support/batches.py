"""The processes of a batch under test: `python -m support.batches scheduler | worker | batch | task ...`.

Clips are solved by `jobs.obey`, which takes its order from the clip's name. Before that, crash.bvh kills its Blender,
and slow.bvh waits for as long as slow.gate is beside it. Every server listens on 127.0.0.1 only.
"""

import asyncio
import json
import os
import sys
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "support.batches"]
LOOPBACK = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def prepare_task(folder):
    from surefoot.addon.session import worker_client

    from . import jobs

    clip = Path(json.loads(Path(folder, "task.json").read_bytes())["arguments"]["input"])
    with clip.with_name("started.log").open("a", encoding="utf-8") as log:
        print(json.dumps([clip.name, os.getppid(), os.environ["SUREFOOT_PROCESSES"]]), file=log)
    if clip.stem == "crash":
        os._exit(11)
    for _ in range(3000):
        time.sleep(0.1 * clip.with_suffix(".gate").exists())
    worker_client._ENTRY = jobs.entry()


async def serve(role, scheduler_file):
    import distributed

    if role == "scheduler":
        server = distributed.Scheduler(scheduler_file=scheduler_file, **LOOPBACK)
    else:
        server = distributed.Worker(scheduler_file=scheduler_file, nthreads=1, **LOOPBACK)
    async with server:
        await asyncio.wait_for(server.finished(), 600)


if __name__ == "__main__":
    import conftest  # noqa: F401  (makes the checkout `surefoot`)
    from surefoot.addon.cli import main
    from surefoot.addon.cli.batch import task_process

    task_process.command = lambda: COMMAND
    if sys.argv[1] == "task":
        prepare_task(sys.argv[2])
    sys.exit(main() if sys.argv[1] in ("batch", "task") else asyncio.run(serve(*sys.argv[1:])))

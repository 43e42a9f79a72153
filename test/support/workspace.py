"""`ros2 launch`, where this package is built in a sourced workspace."""

import importlib.util
import shutil
import signal
import subprocess
from contextlib import contextmanager

HAS_ROS2_LAUNCH = bool(importlib.util.find_spec("launch_ros") and shutil.which("ros2"))


@contextmanager
def running(command, log, **options):
    """A process whose output goes to the file `log`, and which gets Ctrl-C's signal at the end."""
    with log.open("w") as file:
        process = subprocess.Popen(list(map(str, command)), stdout=file, stderr=file, cwd=log.parent, **options)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(120)
        finally:
            process.kill()
            print(log.read_text())


def ros2_launch(*words, log):
    return running(["ros2", "launch", "--noninteractive", *words], log)

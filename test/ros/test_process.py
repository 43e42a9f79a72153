import signal
import subprocess
import sys

import pytest

PROGRAM = """
import ctypes, sys
from tracking_nodes.core.component import Component
from tracking_nodes.core.settings import Settings
from tracking_nodes.ros import process

def compile_for_ever():
    "Like a call into LLVM, this releases the interpreter's lock and never looks at a signal."
    print("compiling", flush=True)
    libc, mutex = ctypes.CDLL(None), ctypes.create_string_buffer(64)
    libc.pthread_mutex_lock(mutex), libc.pthread_mutex_lock(mutex)

class Driver(Component):
    defaults = Settings()
    def stop(self):
        print("stopped", flush=True)

class Compiler(Component):
    defaults = Settings()
    def start(self):
        compile_for_ever() if sys.argv[1] == "start" else self.every(0.01, compile_for_ever)

process.exit_at_once(process.run_nodes([("__main__:Driver", []), ("__main__:Compiler", [])]))
"""


@pytest.mark.parametrize(("when", "number"), [("start", signal.SIGINT), ("timer", signal.SIGTERM)])
def test_a_signal_ends_a_process_that_is_compiling_and_its_other_nodes_stop_first(ros_domain, when, number):
    with subprocess.Popen([sys.executable, "-c", PROGRAM, when], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "compiling\n"
            process.send_signal(number)
            assert (process.wait(60), process.stdout.read()) == (0, "stopped\n")
        finally:
            process.kill()

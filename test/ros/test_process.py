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

process.run_nodes([("__main__:Driver", []), ("__main__:Compiler", [])])
"""

HANGING_DDS = """
import ctypes, sys
from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import Settings
from tracking_nodes.ros import process, shell

def hang_with_the_interpreters_lock(node):
    libc, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(64)
    libc.pthread_mutex_lock(mutex), libc.pthread_mutex_lock(mutex)

class Leaver(Component):
    defaults = Settings()
    def start(self):
        self.every(0.01, self.leave)
    def leave(self):
        self.wants_exit = True
        if sys.argv[1] != "0":
            raise {"1": RuntimeError, "2": InputError}[sys.argv[1]]("the cause")

shell.Shell.destroy_node = hang_with_the_interpreters_lock
process.run_nodes([("__main__:Leaver", [])])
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


@pytest.mark.parametrize("code", [0, 1, 2])
def test_a_process_keeps_its_exit_code_and_its_message_when_dds_hangs(ros_domain, code):
    result = subprocess.run([sys.executable, "-c", HANGING_DDS, str(code)], capture_output=True, text=True, timeout=120)
    assert (result.returncode, "the cause" in result.stderr) == (code, code != 0)

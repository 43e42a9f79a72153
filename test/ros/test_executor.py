import subprocess
import sys

PROGRAM = """
from tracking_nodes.ros import executor, process

executor._INTERNALS["WaitSet"] += ("absent_from_this_rclpy",)
serve, served = executor.StockExecutor.serve, []
executor.StockExecutor.serve = lambda self, timeout: served.append(serve(self, timeout)) or served[-1]
nodes = [
    ("simulator", ["--ros-args", "-p", "time_scale:=10.0"]),
    ("referee", ["--ros-args", "-p", "duration:=2.0", "-p", "use_sim_time:=true"]),
]
leave = process.leave_dds_and_exit
process.leave_dds_and_exit = lambda nodes, code: print(code, any(served), all(served)) or leave(nodes, code)
process.run_nodes(nodes)
"""


def test_without_rclpys_internals_its_own_executor_runs_a_simulation(ros_domain):
    result = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=120)
    assert result.stdout.split() == ["0", "True", "False"], result.stderr

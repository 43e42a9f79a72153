"""`python -m benchmarks._traffic N`: the graph of N pursuing robots, with what the console reads at its real rate.

All their nodes exist and answer services, but their messages come from a simulation that was run beforehand. A live
one slows down on a busy computer, which would flatter the console. Each lap prints how many seconds it was late.
"""

import sys
import time
from types import SimpleNamespace
from typing import Any

import rclpy
from rclpy.serialization import serialize_message

from benchmarks._listener import console_topics
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.ros.executor import WaitSetExecutor
from tracking_nodes.ros.process import make_shell, parent_is_alive
from tracking_nodes.ros.shell import new_message
from tracking_nodes.runtime.offline import OfflineRun
from tracking_nodes.runtime.scenario import load_scenario

_LOCALIZING_S, _LAP_S = 4.0, 5.0


def main(robots: int) -> None:
    scenario, wanted = load_scenario("cyclic_pursuit", {"n": robots, "speed": 0.02}), parent_is_alive()
    run, lap = OfflineRun(scenario, record=False), []

    def keep(topic: str, record: Any) -> Any:
        message = codec_for_record(type(record)).encode(record, new_message)
        lap.append((run.now - _LOCALIZING_S, topic, serialize_message(message)))
        return record

    run.advance(_LOCALIZING_S)
    run.tamper = keep
    run.advance(_LOCALIZING_S + _LAP_S)

    rclpy.init(args=[])
    shells = [make_shell(node.executable, cli_args=node.ros_arguments()) for node in scenario.nodes]
    publishers = {publisher.topic_name: publisher for shell in shells for publisher in shell.publishers}
    executor = WaitSetExecutor()
    for shell in shells:
        shell.component.publish_health()
        executor.add_node(SimpleNamespace(timers=(), subscriptions=(), guards=(), services=list(shell.services)))
    while wanted():
        topics, start = console_topics(shells[0]), time.monotonic()
        for due, topic, data in lap:
            while (early := start + due - time.monotonic()) > 0:
                executor.serve(early)
            if topic in topics:
                publishers[topic].publish(data)
        print(time.monotonic() - start - _LAP_S, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))

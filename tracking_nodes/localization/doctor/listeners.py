"""Checks of the listeners, by running their driver on each port."""

import math
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from tracking_nodes.core.errors import InputError
from tracking_nodes.localization.doctor.beacons import check_heard
from tracking_nodes.robot.doctor.devices import listen
from tracking_nodes.robot.doctor.finding import Finding
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.serial.ports import device_problem


def check_listeners(node: NodeSpec, seconds: float) -> Iterator[Finding]:
    check, settings = f"{node.namespace} listeners", node.checked_settings()
    if not settings.listener_ports:
        yield Finding(check, "skipped", "to hear the beacons, give listener_ports:=/dev/ttyUSB1,/dev/ttyUSB2")
        return
    try:
        settings.tagged_ports()
    except InputError as problem:
        yield Finding(check, "caution", str(problem))

    def hear(index: int) -> list[Finding]:
        port = settings.listener_ports[index]
        if problem := device_problem(port):
            return [Finding(check, "problem", problem)]
        driver, heard = listen(node, seconds, listener_ports=[port], tags="")
        ranges = defaultdict(list)
        for each in (each for message in heard["ranges"] for each in message.ranges):
            ranges[each.beacon].append(each.range)
        counts = ", ".join(f"{what}: {count}" for what, count in driver.health.counts.items()) or "nothing came"
        if not ranges:
            silent = f"no range on {port} ({counts}); check the power, listener_baud, and that beacons face it"
            return [Finding(check, "problem", driver.health.warnings.get(port, silent))]
        findings = list(check_heard(f"{check}, {port}", ranges, settings))
        if driver.health.counts["lines garbled"] > math.ceil(sum(map(len, ranges.values())) / 5):
            findings.append(Finding(check, "caution", f"on {port}, {counts}; check the cable and distance_unit"))
        return findings

    with ThreadPoolExecutor() as pool:
        for findings in pool.map(hear, range(len(settings.listener_ports))):
            yield from findings

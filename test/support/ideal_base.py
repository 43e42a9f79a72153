"""A guard on a base that does exactly as it is told."""

import numpy as np
from support.bench import Bench

from tracking_nodes.core.geometry import drive
from tracking_nodes.core.records import Command, Odometry, PoseEstimate, StampedCommand, Transform, Transforms
from tracking_nodes.robot.nodes.guard import Guard


class Base:
    """`run` takes a function of the base for each topic, which gives its record or None."""

    def __init__(self, **values):
        self.guard, self.pose, self.now = Bench(Guard, **{"arena": (-50, -50, 50, 50)} | values), (0.0, 0.0, 0.0), 100.0
        self.motion = Command(0, 0, 0)

    def mount(self, frame, pose, roll=0.0):
        self.guard.send("/tf_static", Transforms(self.now, (Transform(0, "base_link", frame, pose, roll=roll),)))

    def run(self, seconds, v=0.5, w=0.0, **sensors):
        usual = {
            "odom": lambda _: Odometry(self.now, *self.pose, self.motion.v, self.motion.w, "odom", "base_link"),
            "pose": lambda _: PoseEstimate(self.now, *self.pose, np.zeros((3, 3))),
        }
        sources = usual | sensors
        sources.setdefault("command", lambda _: StampedCommand(self.now, v, w))
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.pose = drive(self.pose, self.motion.v / 10, self.motion.w / 10)
            for topic, source in sources.items():
                if source and (record := source(self)):
                    self.guard.send(topic, record, self.now)
            self.guard.tick(self.now)
            self.motion = self.guard.sent["cmd_vel"][-1]
        return self.motion.v

    @property
    def state(self):
        return self.guard.sent["guard_state"][-1].value

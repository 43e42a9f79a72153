"""A robot as a lab would write it, in plain rclpy. Of the package it knows only the message `Ranges`.

It starts at the origin, and its laser, which is mounted backwards, sees a screen across x = 1.5 that is on no map.
"""

import math

import rclpy
from geometry_msgs.msg import Point, TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
from tracking_nodes.msg import BeaconRange, Ranges

ANCHORS = {"a": (-3, -3, 2.5), "b": (3, -3, 2.5), "c": (3, 3, 2.5), "d": (-3, 3, 2.5)}
TAGS = {"front": 0.2, "rear": -0.2}
SCREEN_X, LASER_X = 1.5, 0.1


class Robot(Node):
    def __init__(self):
        super().__init__("base", namespace="robot")
        self.x = self.y = self.yaw = self.commanded = 0.0
        self.twist, self.moved = Twist(), self.seconds()
        self.create_subscription(Twist, "base/cmd_vel", self.command, 10)
        self.odom = self.create_publisher(Odometry, "base/odom", qos_profile_sensor_data)
        self.scan = self.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self.ranges = self.create_publisher(Ranges, "ranges", 10)
        self.place = self.create_publisher(Point, "/place", 10)
        mount = TransformStamped(child_frame_id="laser")
        mount.header.frame_id, mount.transform.translation.x = "chassis", LASER_X
        mount.transform.rotation.z, mount.transform.rotation.w = 1.0, 0.0
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_publisher(TFMessage, "/tf_static", kept).publish(TFMessage(transforms=[mount]))
        self.create_timer(0.1, self.step)

    def seconds(self):
        return self.get_clock().now().nanoseconds / 1e9

    def command(self, twist):
        self.twist, self.commanded = twist, self.seconds()

    def step(self):
        now = self.seconds()
        elapsed, self.moved = min(now - self.moved, 0.2), now
        if now - self.commanded > 0.3:
            self.twist = Twist()
        self.yaw += self.twist.angular.z * elapsed
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        self.x += self.twist.linear.x * cos * elapsed
        self.y += self.twist.linear.x * sin * elapsed
        self.place.publish(Point(x=self.x, y=self.y))

        odom, scan, ranges = Odometry(child_frame_id="chassis"), LaserScan(range_min=0.05, range_max=8.0), Ranges()
        odom.header.frame_id, scan.header.frame_id = "wheels", "laser"
        odom.pose.pose.position = Point(x=self.x + 7, y=self.y - 2)
        odom.pose.pose.orientation.z, odom.pose.pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        odom.twist.twist = self.twist
        scan.angle_increment = math.tau / 180
        facing = (math.cos(self.yaw + math.pi + beam * scan.angle_increment) for beam in range(180))
        scan.ranges = [(SCREEN_X - self.x - LASER_X * cos) / each if each > 0.1 else math.inf for each in facing]
        ranges.ranges = [
            BeaconRange(beacon=name, tag=tag, range=math.dist(anchor, (self.x + arm * cos, self.y + arm * sin, 0)))
            for name, anchor in ANCHORS.items()
            for tag, arm in TAGS.items()
        ]
        for publisher, message in ((self.odom, odom), (self.scan, scan), (self.ranges, ranges)):
            message.header.stamp = self.get_clock().now().to_msg()
            publisher.publish(message)


if __name__ == "__main__":
    rclpy.init()
    rclpy.spin(Robot())

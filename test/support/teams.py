"""Simulated teams as team logs, and a user's copy of MRCLAM as one."""

import math
import runpy
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from support.samples import generator

from tracking_nodes.core.geometry import wrap
from tracking_nodes.files.tables import write_table
from tracking_nodes.localization.files.range_log import read_range_log
from tracking_nodes.localization.files.team_log import robot_folders
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.simulation.sightings import SightingSettings, sight

ROOT = Path(__file__).resolve().parents[2]
MRCLAM = ROOT.parent / "shared" / "data" / "MRCLAM_Dataset6"
MRCLAM_SETTINGS = {"range_sigma": 0.15, "bearing_sigma": 0.02}
SETTINGS = {"range_sigma": 0.05, "bearing_sigma": 0.03}
STEP_S, START_S = 0.05, 1000.0


def convert_mrclam(source, folder):
    runpy.run_path(str(ROOT / "examples" / "mrclam_log.py"))["convert"](source, folder)
    return folder


def _wander(random, side, count):
    """Rows of x, y, yaw, and the speed and turn rate that led there."""
    x, y, yaw = *random.uniform(0, side, 2), random.uniform(-3, 3)
    rows, goal = [], random.uniform(0, side, 2)
    for _ in range(count):
        if math.dist(goal, (x, y)) < 0.7:
            goal = random.uniform(0, side, 2)
        v, w = 0.25, min(max(math.remainder(math.atan2(goal[1] - y, goal[0] - x) - yaw, math.tau), -0.6), 0.6)
        heading = yaw + w * STEP_S / 2
        x, y, yaw = x + v * STEP_S * math.cos(heading), y + v * STEP_S * math.sin(heading), yaw + w * STEP_S
        rows.append((x, y, yaw, v, w))
    return np.array(rows)


def write_team(folder, robots=3, seconds=90, seed=0, anchored=None, columns=("range", "bearing"), edit=None, **sensor):
    """Each robot has 16 m² and two landmarks. Only the first `anchored` see those; `edit` may change any sighting."""
    random, settings = generator(seed), SightingSettings(**{"sighting_reach": 4.5} | sensor)
    side, times = 4 * math.sqrt(max(robots, 2)), START_S + STEP_S * np.arange(round(seconds / STEP_S))
    landmarks = {f"L{k}": place for k, place in enumerate(random.uniform(0, side, (max(2 * robots, 8), 2)))}
    x, y = np.transpose(list(landmarks.values()))
    write_table(folder / "beacons.csv", {"beacon": list(landmarks), "x": x, "y": y})
    paths = {f"robot{k}": _wander(random, side, len(times)) for k in range(robots)}
    for index, (name, path) in enumerate(paths.items()):
        rows, period = [], round(settings.sighting_period / STEP_S)
        for k in range(random.integers(period), len(times), period):
            targets = {other: each[k] for other, each in paths.items() if other != name}
            targets |= landmarks if anchored is None or index < anchored else {}
            seen = sight(settings, path[k, :3], targets, random)
            rows += [(times[k], each.target, each.range, each.bearing) for each in seen]
        rows = [row for row in (edit(name, *row) if edit else row for row in rows) if row]
        scales, noise = 1 + random.normal(0, 0.03, 2), random.normal(0, (0.05, 0.04), (len(times), 2))
        v, w = (path[:, 3:] * scales + noise + (0, random.normal(0, 0.003))).T
        write_table(folder / name / "odometry.csv", {"time": times, "v": v, "w": w})
        truth = {"time": times, "x": path[:, 0], "y": path[:, 1], "yaw": wrap(path[:, 2])}
        write_table(folder / name / "truth.csv", truth)
        if rows:
            table = dict(zip(("time", "beacon", "range", "bearing"), map(list, zip(*rows, strict=True)), strict=True))
            write_table(folder / name / "ranges.csv", {key: table[key] for key in ("time", "beacon", *columns)})
    return folder


def messages_of(folder):
    """Every robot's (arrival, robot, topic, record), in order."""
    names, found = robot_folders(folder), []
    for name in names:
        log = read_range_log(folder / name, team=names)
        heard = np.concatenate([log.ranges, log.teammates])
        heard = heard[np.argsort(heard["order"], kind="stable")]
        found += [(arrival, name, topic, record) for arrival, topic, record in replace(log, ranges=heard).events()]
    return sorted(found, key=lambda each: each[0])


def play_live(folder, link=lambda sender, receiver, report: report, **values):
    """A node for each robot, with what it published by topic in `sent`. `link` may change a report, or drop it."""
    names, nodes, ports = robot_folders(folder), {}, {}
    settings = PoseFilter.defaults.updated({"beacons": str(folder / "beacons.csv"), "teammates": names} | values)
    for name in names:
        node = nodes[name] = PoseFilter(settings, "", name)
        node.start()
        node.sent, ports[name] = defaultdict(list), {port.topic: port for port in node.inputs}
        for output in node.outputs:
            output.send = node.sent[output.topic].append
    for arrival, name, topic, record in messages_of(folder):
        nodes[name].now, reports = arrival, nodes[name].sent["team_report"]
        nodes[name].receive(ports[name][topic], record)
        for other in names if reports else ():
            if other != name and (report := link(name, other, reports[0])):
                nodes[other].receive(ports[other][f"/{name}/team_report"], report)
        reports.clear()
    for node in nodes.values():
        node.publish_health()
    return nodes


def gtsam_paths(drives, guesses, calibrations, odometry_sigmas, period=0.25):
    """Rows of time, x, y for each robot, by a batch fit with a Huber loss.

    It is given our estimates to start from, and our calibration of each camera and of the odometry's lag.
    `odometry_sigmas` are along, across and in heading, per √s.
    """
    import gtsam

    def key(robot, index):
        return gtsam.symbol(chr(ord("a") + robot), int(index))

    def robust(*sigmas):
        noise = gtsam.noiseModel
        return noise.Robust.Create(noise.mEstimator.Huber.Create(1.345), noise.Diagonal.Sigmas(np.array(sigmas)))

    graph, values, names, nodes = gtsam.NonlinearFactorGraph(), gtsam.Values(), list(drives), []
    for robot, (drive, guess, found) in enumerate(zip(drives.values(), guesses, calibrations, strict=True)):
        stamps = np.concatenate(
            [each.log.teammates["time"][each.log.teammates["beacon"] == names[robot]] for each in drives.values()]
        )
        stamps = np.concatenate(
            [stamps, drive.log.ranges["time"], drive.log.teammates["time"], np.arange(*guess[[0, -1], 0], period)]
        )
        times = np.unique(stamps[(stamps >= guess[0, 0]) & (stamps <= guess[-1, 0])].round(2))
        rows, lagged = drive.log.odometry, times + found["odometry_lag_s"]
        reckoned = [np.interp(lagged, rows["time"], each) for each in (rows["x"], rows["y"], np.unwrap(rows["yaw"]))]
        reckoned = [gtsam.Pose2(*pose) for pose in np.transpose(reckoned)]
        for index, pose in enumerate(np.transpose([np.interp(times, guess[:, 0], each) for each in guess.T[1:]])):
            values.insert(key(robot, index), gtsam.Pose2(*pose))
            if index:
                noise = gtsam.noiseModel.Diagonal.Sigmas(
                    np.array(odometry_sigmas) * math.sqrt(times[index] - times[index - 1])
                )
                step = reckoned[index - 1].between(reckoned[index])
                graph.add(gtsam.BetweenFactorPose2(key(robot, index - 1), key(robot, index), step, noise))
        nodes.append(times)
    landmarks = next(iter(drives.values())).log.beacons
    for index, place in enumerate(landmarks.values()):
        values.insert(index, np.array(place[:2]))
        graph.add(gtsam.PriorFactorPoint2(index, np.array(place[:2]), gtsam.noiseModel.Isotropic.Sigma(2, 1e-4)))
    for robot, (drive, found) in enumerate(zip(drives.values(), calibrations, strict=True)):
        noise = robust(drive.settings.bearing_sigma, drive.settings.range_sigma)
        for time, target, _, distance, bearing, *_ in [*drive.log.ranges.tolist(), *drive.log.teammates.tolist()]:
            ends = [robot, names.index(target)] if target in names else [robot]
            if not all(nodes[each][0] <= time <= nodes[each][-1] for each in ends) or target == names[robot]:
                continue
            aside, shortened = math.sin(bearing), 1 - math.cos(bearing)
            gain = (
                1 + found["sighting_range_scale"] - found["sighting_depth"] * shortened + found["sighting_skew"] * aside
            )
            bearing -= found["bearing_mount_rad"] + found["bearing_stretch"] * aside + found["bearing_bend"] * shortened
            measured = gtsam.Rot2(bearing), (distance - found["sighting_range_bias_m"]) / gain, noise
            keys = [key(each, nodes[each].searchsorted(time - 0.006)) for each in ends]
            if target in names:
                graph.add(gtsam.BearingRangeFactorPose2(*keys, *measured))
            else:
                graph.add(gtsam.BearingRangeFactor2D(keys[0], list(landmarks).index(target), *measured))
    fitted = gtsam.LevenbergMarquardtOptimizer(graph, values).optimize()
    return [
        np.array([(time, *fitted.atPose2(key(robot, index)).translation()) for index, time in enumerate(times)])
        for robot, times in enumerate(nodes)
    ]

"""Records a run."""

from dataclasses import dataclass
from pathlib import Path

from tracking_nodes.core.component import SCENARIO_TOPIC, Component
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.files.bag_writer import STRING, BagWriter, serialized_string

_MOST_HELD = 1000


@dataclass(frozen=True)
class RecorderSettings(Settings):
    record_to: str = setting("bag", "", "folder of the new bag; a number is appended if it exists", path=True)
    exclude: tuple[str, ...] = setting(("/rosout", "/parameter_events"), "", "topics to leave out")
    include: tuple[str, ...] = setting((), "", "if given, only these topics and namespaces are recorded")
    scenario_record: str = setting("", "", "a file whose text goes on `/scenario`; the launchers write it", path=True)


class Recorder(Component[RecorderSettings]):
    """Writes every topic to a rosbag2 in MCAP. Its shell finds the topics and hands over their bytes."""

    defaults = RecorderSettings()

    def __init__(self, settings: RecorderSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._finish = self.finisher("the disk is full, so the run stops")
        self.writer: BagWriter | None = None
        self._before_clock: list[tuple[str, str, bytes, bool]] = []

    def start(self) -> None:
        path, attempt = Path(self.settings.record_to), 1
        while path.exists():
            attempt += 1
            path = Path(f"{self.settings.record_to}_{attempt}")
        self.writer = BagWriter(path)
        self.health.values["bag"] = path
        if self.settings.scenario_record:
            # Past DDS, so that it is the bag's first message however the run ends.
            self.write(SCENARIO_TOPIC, STRING, serialized_string(Path(self.settings.scenario_record).read_text()), True)

    def wants(self, topic: str) -> bool:
        included = any(f"{topic}/".startswith(f"{each.rstrip('/')}/") for each in self.settings.include or ["/"])
        return included and topic not in self.settings.exclude

    def write(self, topic: str, ros_type: str, data: bytes, latched: bool) -> None:
        self._before_clock.append((topic, ros_type, data, latched))
        # Simulated time reads zero until its first tick, which may be decades later; a player would wait that long.
        if self.now != 0 or len(self._before_clock) > _MOST_HELD:
            self._write_held()

    def _write_held(self) -> None:
        held, self._before_clock = self._before_clock, []
        for message in held:
            self._write(*message)

    def _write(self, topic: str, ros_type: str, data: bytes, latched: bool) -> None:
        if self.writer is None:
            self.health.count("messages not recorded")
        elif not self.writer.knows(ros_type):
            self.health.count(f"messages of unknown type {ros_type}")
        else:
            try:
                self.writer.write(topic, ros_type, self.now, data, latched=latched)
            except OSError as error:
                self._give_up(error)

    def flush(self) -> None:
        try:
            if self.writer is not None:
                self.writer.flush()
        except OSError as error:
            self._give_up(error)

    def stop(self) -> None:
        self._write_held()
        try:
            if self.writer is not None:
                self.writer.close()
        except OSError as error:
            self._give_up(error)
        self.writer = None

    def _give_up(self, error: OSError) -> None:
        self.writer = None
        self.health.warn("disk", f"recording stopped: {error.strerror}; free some space and launch again")
        self._finish(f"recording failed: {error.strerror}")

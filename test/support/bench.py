"""One component on its own, without ROS."""

from collections import defaultdict


class Bench:
    """`sent` holds what the component published, by topic."""

    def __init__(self, component_class, namespace="", /, **values):
        self.component = component_class(component_class.defaults.updated(values), "", namespace)
        self.component.start()
        self.sent = defaultdict(list)
        for output in self.component.outputs:
            output.send = self.sent[output.topic].append

    def send(self, topic, record, now=None):
        self.component.now = record.time if now is None else now
        self.component.receive(next(port for port in self.component.inputs if port.topic == topic), record)

    def tick(self, now):
        """Fire every timer."""
        self.component.now = now
        for _, handler in self.component.timers:
            handler()

    def call(self, name):
        return next(service for service in self.component.services if service.name == name).handler()

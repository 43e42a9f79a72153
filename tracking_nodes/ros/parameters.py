"""A component's settings as ROS parameters."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from tracking_nodes.core.component import RUN_NAMESPACE, Component
from tracking_nodes.core.errors import InputError, resembles, unknown
from tracking_nodes.core.executables import any_node_declares
from tracking_nodes.core.health import Health
from tracking_nodes.core.plugin_settings import updated_with_plugins, with_plugin_defaults
from tracking_nodes.core.settings import declarations, parameter_value

_NO_SETTINGS = ("use_sim_time", "start_type_description_service", "qos_overrides.", RUN_NAMESPACE)


def declare_settings(node: Node, defaults: Any, health: Health) -> Any:
    """Declare every setting on the node and return the settings that its parameters give.

    A misspelt name is refused. Any other gets a warning, since a parent launch may set it for all of its nodes.
    """
    # rclpy has no public way to list the overrides short of declaring each with the type that it happens to have.
    defaults = with_plugin_defaults(defaults, {name: each.value for name, each in node._parameter_overrides.items()})
    declared = declarations(defaults)
    for name in node._parameter_overrides:
        if name not in declared and not name.startswith(_NO_SETTINGS) and not any_node_declares(name):
            if resembles(name, declared):
                raise unknown(f"parameter of {node.get_fully_qualified_name()}:", name, declared)
            health.warn(
                f"parameter {name}", f"{name} is no setting of this node, so it is ignored; see 'ros2 param list'"
            )
    return defaults.updated({name: _declare(node, defaults, name) for name in declared})


def _declare(node: Node, settings: Any, name: str) -> Any:
    declaration = declarations(settings)[name]
    descriptor = ParameterDescriptor(
        description=declaration.description + (f" ({declaration.unit})" if declaration.unit else ""),
        additional_constraints=declaration.allowed(),
        read_only=not declaration.live,
        dynamic_typing=True,  # so that 1 stands for 1.0
    )
    return node.declare_parameter(name, parameter_value(getattr(settings, name)), descriptor).value


def declare_run_namespace(node: Node) -> str:
    description = "the start of the namespace that a whole run was put under; frames and robots' names leave it out"
    descriptor = ParameterDescriptor(description=description, read_only=True)
    return str(node.declare_parameter(RUN_NAMESPACE, "", descriptor).value)


def accept_live_changes(node: Node, component: Component[Any]) -> None:
    def apply(parameters: list[Parameter]) -> SetParametersResult:
        declared = declarations(component.settings)
        values = {each.name: each.value for each in parameters if each.name in declared}
        try:
            if values:
                component.reconfigure(updated_with_plugins(component.settings, values))
        except InputError as refusal:
            return SetParametersResult(successful=False, reason=str(refusal))
        return SetParametersResult(successful=True)

    def declare_new(_: list[Parameter]) -> None:
        """Those of a user's class that has just been chosen."""
        for name in declarations(component.settings):
            if not node.has_parameter(name):
                _declare(node, component.settings, name)

    node.add_on_set_parameters_callback(apply)
    node.add_post_set_parameters_callback(declare_new)

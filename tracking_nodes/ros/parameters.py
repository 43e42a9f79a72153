"""A component's settings as ROS parameters."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from tracking_nodes.core.component import RUN_NAMESPACE, Component
from tracking_nodes.core.errors import InputError, resembles, unknown
from tracking_nodes.core.executables import any_node_declares
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import declarations, parameter_value

_NO_SETTINGS = ("use_sim_time", "start_type_description_service", "qos_overrides.", RUN_NAMESPACE)


def declare_settings(node: Node, defaults: Any, health: Health) -> Any:
    """Declare every setting on the node and return the settings that its parameters give.

    A misspelt name is refused. Any other gets a warning, since a parent launch may set it for all of its nodes.
    """
    declared = declarations(defaults)
    # rclpy has no public way to list the overrides short of declaring each with the type that it happens to have.
    for name in node._parameter_overrides:
        if name not in declared and not name.startswith(_NO_SETTINGS) and not any_node_declares(name):
            if resembles(name, declared):
                raise unknown(f"parameter of {node.get_fully_qualified_name()}:", name, declared)
            health.warn(
                f"parameter {name}", f"{name} is no setting of this node, so it is ignored; see 'ros2 param list'"
            )
    values = {}
    for name, declaration in declared.items():
        descriptor = ParameterDescriptor(
            description=declaration.description + (f" ({declaration.unit})" if declaration.unit else ""),
            additional_constraints=declaration.allowed(),
            read_only=not declaration.live,
            dynamic_typing=True,  # so that 1 stands for 1.0
        )
        values[name] = node.declare_parameter(name, parameter_value(getattr(defaults, name)), descriptor).value
    return defaults.updated(values)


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
                component.reconfigure(component.settings.updated(values))
        except InputError as refusal:
            return SetParametersResult(successful=False, reason=str(refusal))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(apply)

cmake_minimum_required(VERSION 3.20)
project(tracking_nodes)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES geometry_msgs std_msgs)

# The message generator has already claimed the Python package, so the sources are installed over it.
ament_get_python_install_dir(python_install_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_install_dir}/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config launch requirements resource DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

# Each executable moves into this virtual environment if it exists when it starts, so the build needs none.
set(venv ${CMAKE_CURRENT_SOURCE_DIR}/.venv-ros)

# One executable per component, `node` for users' own components, the `tracking` command and the launch files' server.
function(install_script name module call)
  file(CONFIGURE OUTPUT scripts/${name} CONTENT
"#!${Python3_EXECUTABLE}
import sys

from tracking_nodes.core.dependencies import entry_point

main = entry_point(\"${module}\", venv=\"${venv}\")
sys.exit(${call})
")
  file(CHMOD ${CMAKE_CURRENT_BINARY_DIR}/scripts/${name}
    PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  foreach(destination ${ARGN})
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/scripts/${name} DESTINATION ${destination})
  endforeach()
endfunction()

find_package(Python3 REQUIRED COMPONENTS Interpreter)
file(GLOB components CONFIGURE_DEPENDS ${PROJECT_NAME}/*/nodes/[a-z]*.py)
foreach(component ${components} node)
  get_filename_component(name ${component} NAME_WE)
  install_script(${name} tracking_nodes.ros.process "main('${name}', sys.argv[1:])" lib/${PROJECT_NAME})
endforeach()
install_script(tracking tracking_nodes.cli "main()" lib/${PROJECT_NAME} bin)
install_script(launch_server tracking_nodes.runtime.launch_server "main()" lib/${PROJECT_NAME})

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # `./run test` runs everything; this part needs no peers, browser or data, and tries the built messages and nodes.
  set(test_python ${Python3_EXECUTABLE})
  if(EXISTS ${venv}/bin/python)
    set(test_python ${venv}/bin/python)
  endif()
  foreach(part core pursuit ros)
    ament_add_pytest_test(${part} test/${part} TIMEOUT 600 PYTHON_EXECUTABLE ${test_python})
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

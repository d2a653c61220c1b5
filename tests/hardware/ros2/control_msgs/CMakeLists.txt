# PyPI has no wheel of control_msgs. `make test-ros` builds the two gripper actions from here,
# with the names and fields that ros2_control gives them.
cmake_minimum_required(VERSION 3.20)
project(control_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(sensor_msgs REQUIRED)

# The wheels name include folders of the computer that built them, which CMake would refuse.
foreach(package action_msgs builtin_interfaces geometry_msgs sensor_msgs service_msgs std_msgs
        unique_identifier_msgs)
  find_package(${package} REQUIRED)
  set_target_properties(${package}::${package}__rosidl_generator_py
                        PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()

rosidl_generate_interfaces(control_msgs
  msg/GripperCommand.msg action/GripperCommand.action action/ParallelGripperCommand.action
  DEPENDENCIES sensor_msgs)
ament_package()

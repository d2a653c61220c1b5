<?xml version="1.0"?>
<!-- The Kinova Gen3 (7 joints, vision module) from primitive shapes. Two sliding fingers stand in
     for the linkage of its Robotiq 2F-85. The origin is on the mounting face. -->
<robot name="kinova_gen3">
  <material name="white"><color rgba="0.93 0.94 0.96 1"/></material>
  <material name="black"><color rgba="0.12 0.12 0.13 1"/></material>
  <material name="steel"><color rgba="0.55 0.57 0.6 1"/></material>
  <material name="rubber"><color rgba="0.3 0.31 0.34 1"/></material>
  <link name="base">
    <inertial>
      <origin xyz="-0.0006 -0.0002 0.0845"/><mass value="1.697"/>
      <inertia ixx="0.00462" iyy="0.0045" izz="0.00208" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.0855" rpy="0 0 0"/><geometry><cylinder radius="0.046" length="0.171"/></geometry></collision>
    <visual><origin xyz="0 0 0.005" rpy="0 0 0"/><geometry><cylinder radius="0.062" length="0.01"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 0.026" rpy="0 0 0"/><geometry><cylinder radius="0.049" length="0.032"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 0.095" rpy="0 0 0"/><geometry><cylinder radius="0.046" length="0.106"/></geometry><material name="white"/></visual>
  </link>
  <joint name="J1" type="continuous">
    <parent link="base"/><child link="link1"/>
    <origin xyz="0 0 0.15643" rpy="3.14159265 0 0"/><axis xyz="0 0 1"/>
    <limit effort="39" velocity="1.396263"/>
  </joint>
  <link name="link1">
    <inertial>
      <origin xyz="0 -0.0104 -0.0734"/><mass value="1.377"/>
      <inertia ixx="0.00457" iyy="0.00483" izz="0.00141" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.087" rpy="0 0 0"/><geometry><cylinder radius="0.046" length="0.174"/></geometry></collision>
    <visual><origin xyz="0 0 0.001" rpy="0 0 0"/><geometry><cylinder radius="0.047" length="0.014"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 -0.0383045" rpy="0 0 0"/><geometry><cylinder radius="0.046" length="0.06461"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.0092 -0.096285" rpy="0 2.8624 -1.5708"/><geometry><cylinder radius="0.0368" length="0.06678"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.03 -0.12838" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.046" length="0.06"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.0625 -0.12838" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.039" length="0.005"/></geometry><material name="black"/></visual>
  </link>
  <joint name="J2" type="revolute">
    <parent link="link1"/><child link="link2"/>
    <origin xyz="0 0.005375 -0.12838" rpy="1.57079633 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.24" upper="2.24" effort="39" velocity="1.396263"/>
  </joint>
  <link name="link2">
    <inertial>
      <origin xyz="0 -0.0996 -0.0133"/><mass value="1.164"/>
      <inertia ixx="0.01109" iyy="0.00107" izz="0.01126" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 -0.0895 0" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.046" length="0.271"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><cylinder radius="0.047" length="0.01"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 -0.0325" rpy="0 0 0"/><geometry><cylinder radius="0.046" length="0.055"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 -0.0625" rpy="0 0 0"/><geometry><cylinder radius="0.039" length="0.005"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 -0.0578545 -0.0158375" rpy="0 1.4087 -1.5708"/><geometry><cylinder radius="0.0374" length="0.1172"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.153785 -0.006375" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.044" length="0.09719"/></geometry><material name="white"/></visual>
  </link>
  <joint name="J3" type="continuous">
    <parent link="link2"/><child link="link3"/>
    <origin xyz="0 -0.21038 -0.006375" rpy="-1.57079633 0 0"/><axis xyz="0 0 1"/>
    <limit effort="39" velocity="1.396263"/>
  </joint>
  <link name="link3">
    <inertial>
      <origin xyz="0 -0.0066 -0.1179"/><mass value="1.164"/>
      <inertia ixx="0.01093" iyy="0.01113" izz="0.00104" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.128" rpy="0 0 0"/><geometry><cylinder radius="0.046" length="0.256"/></geometry></collision>
    <visual><origin xyz="0 0 0.001" rpy="0 0 0"/><geometry><cylinder radius="0.045" length="0.014"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 -0.0608545" rpy="0 0 0"/><geometry><cylinder radius="0.044" length="0.1097"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.0088 -0.157785" rpy="0 2.9758 -1.5708"/><geometry><cylinder radius="0.0352" length="0.1067"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.03 -0.21038" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.046" length="0.06"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.0625 -0.21038" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.039" length="0.005"/></geometry><material name="black"/></visual>
  </link>
  <joint name="J4" type="revolute">
    <parent link="link3"/><child link="link4"/>
    <origin xyz="0 0.006375 -0.21038" rpy="1.57079633 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.57" upper="2.57" effort="39" velocity="1.396263"/>
  </joint>
  <link name="link4">
    <inertial>
      <origin xyz="0 -0.0755 -0.015"/><mass value="0.93"/>
      <inertia ixx="0.00815" iyy="0.00063" izz="0.00832" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 -0.0875 0" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.042" length="0.267"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><cylinder radius="0.047" length="0.01"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 -0.0325" rpy="0 0 0"/><geometry><cylinder radius="0.046" length="0.055"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 -0.0625" rpy="0 0 0"/><geometry><cylinder radius="0.039" length="0.005"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 -0.05731825 -0.0158375" rpy="0 1.4072 -1.5708"/><geometry><cylinder radius="0.0306" length="0.1162"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.1523225 -0.006375" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.036" length="0.09622"/></geometry><material name="white"/></visual>
  </link>
  <joint name="J5" type="continuous">
    <parent link="link4"/><child link="link5"/>
    <origin xyz="0 -0.20843 -0.006375" rpy="-1.57079633 0 0"/><axis xyz="0 0 1"/>
    <limit effort="9" velocity="1.22173"/>
  </joint>
  <link name="link5">
    <inertial>
      <origin xyz="0 -0.0094 -0.0639"/><mass value="0.678"/>
      <inertia ixx="0.0016" iyy="0.00161" izz="0.0004" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.0705" rpy="0 0 0"/><geometry><cylinder radius="0.035" length="0.141"/></geometry></collision>
    <visual><origin xyz="0 0 0.001" rpy="0 0 0"/><geometry><cylinder radius="0.036" length="0.014"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 -0.03213075" rpy="0 0 0"/><geometry><cylinder radius="0.035" length="0.05226"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.007 -0.0794475" rpy="0 2.8832 -1.5708"/><geometry><cylinder radius="0.028" length="0.05478"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.0245 -0.10593" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.035" length="0.049"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.0515 -0.10593" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.028" length="0.005"/></geometry><material name="black"/></visual>
  </link>
  <joint name="J6" type="revolute">
    <parent link="link5"/><child link="link6"/>
    <origin xyz="0 0.000175 -0.10593" rpy="1.57079633 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.09" upper="2.09" effort="9" velocity="1.22173"/>
  </joint>
  <link name="link6">
    <inertial>
      <origin xyz="0 -0.0455 -0.0097"/><mass value="0.678"/>
      <inertia ixx="0.00164" iyy="0.00041" izz="0.00164" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 -0.0415 0" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.035" length="0.153"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><cylinder radius="0.036" length="0.01"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 -0.027" rpy="0 0 0"/><geometry><cylinder radius="0.035" length="0.044"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 -0.0515" rpy="0 0 0"/><geometry><cylinder radius="0.028" length="0.005"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 -0.02913075 -0.0097125" rpy="0 1.2544 -1.5708"/><geometry><cylinder radius="0.02975" length="0.0613"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.0754475 -0.000175" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.035" length="0.04497"/></geometry><material name="white"/></visual>
  </link>
  <joint name="J7" type="continuous">
    <parent link="link6"/><child link="link7"/>
    <origin xyz="0 -0.10593 -0.000175" rpy="-1.57079633 0 0"/><axis xyz="0 0 1"/>
    <limit effort="9" velocity="1.22173"/>
  </joint>
  <link name="link7">
    <inertial>
      <origin xyz="0.0003 0.0114 -0.0298"/><mass value="0.5"/>
      <inertia ixx="0.00059" iyy="0.00037" izz="0.00061" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.0305" rpy="0 0 0"/><geometry><cylinder radius="0.038" length="0.061"/></geometry></collision>
    <visual><origin xyz="0 0 0.001" rpy="0 0 0"/><geometry><cylinder radius="0.036" length="0.014"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 -0.0335" rpy="0 0 0"/><geometry><cylinder radius="0.038" length="0.055"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.054 -0.045"/><geometry><box size="0.09 0.042 0.024"/></geometry><material name="black"/></visual>
  </link>
  <joint name="flange" type="fixed">
    <parent link="link7"/><child link="flange"/>
    <origin xyz="0 0 -0.061525" rpy="3.14159265 0 0"/>
  </joint>
  <link name="flange">
    <inertial><mass value="0"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="camera" type="fixed">
    <parent link="flange"/><child link="camera"/>
    <origin xyz="0 0.05639 -0.00305" rpy="0 0 3.14159265"/>
  </joint>
  <link name="camera">
    <inertial><mass value="0"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="mount" type="fixed">
    <parent link="flange"/><child link="palm"/>
    <origin xyz="0 0 0" rpy="0 0 0"/>
  </joint>
  <link name="palm">
    <inertial>
      <origin xyz="0 0 0.045"/><mass value="0.825"/>
      <inertia ixx="0.00094" iyy="0.00105" izz="0.00088" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.045"/><geometry><box size="0.085 0.075 0.09"/></geometry></collision>
    <visual><origin xyz="0 0 0.007" rpy="0 0 0"/><geometry><cylinder radius="0.037" length="0.014"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0 0 0.033" rpy="0 0 0"/><geometry><cylinder radius="0.036" length="0.038"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 0.062"/><geometry><box size="0.085 0.056 0.036"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0 0 0.084"/><geometry><box size="0.112 0.026 0.012"/></geometry><material name="steel"/></visual>
  </link>
  <joint name="left_finger" type="prismatic">
    <parent link="palm"/><child link="left_jaw"/>
    <origin xyz="0 0 0" rpy="0 0 0"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="0.0425" effort="235" velocity="0.075"/>
  </joint>
  <link name="left_jaw">
    <!-- Rubber pads: what they hold neither creeps nor swivels until it slips. -->
    <contact><friction_anchor/><spinning_friction value="0.002"/></contact>
    <inertial>
      <origin xyz="0.005 0 0.125"/><mass value="0.05"/>
      <inertia ixx="2.24e-05" iyy="2.08e-05" izz="2.4e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.005 0 0.125"/><geometry><box size="0.01 0.022 0.07"/></geometry></collision>
    <visual><origin xyz="0.008 0 0.107"/><geometry><box size="0.012 0.024 0.034"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0.007 0 0.141"/><geometry><box size="0.006 0.022 0.038"/></geometry><material name="black"/></visual>
    <visual><origin xyz="0.002 0 0.141"/><geometry><box size="0.004 0.022 0.038"/></geometry><material name="rubber"/></visual>
  </link>
  <joint name="right_finger" type="prismatic">
    <parent link="palm"/><child link="right_jaw"/>
    <origin xyz="0 0 0" rpy="0 0 0"/><axis xyz="-1 0 0"/>
    <limit lower="0" upper="0.0425" effort="235" velocity="0.075"/>
  </joint>
  <link name="right_jaw">
    <contact><friction_anchor/><spinning_friction value="0.002"/></contact>
    <inertial>
      <origin xyz="-0.005 0 0.125"/><mass value="0.05"/>
      <inertia ixx="2.24e-05" iyy="2.08e-05" izz="2.4e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="-0.005 0 0.125"/><geometry><box size="0.01 0.022 0.07"/></geometry></collision>
    <visual><origin xyz="-0.008 0 0.107"/><geometry><box size="0.012 0.024 0.034"/></geometry><material name="black"/></visual>
    <visual><origin xyz="-0.007 0 0.141"/><geometry><box size="0.006 0.022 0.038"/></geometry><material name="black"/></visual>
    <visual><origin xyz="-0.002 0 0.141"/><geometry><box size="0.004 0.022 0.038"/></geometry><material name="rubber"/></visual>
  </link>
  <joint name="tip" type="fixed">
    <parent link="palm"/><child link="tip"/>
    <origin xyz="0 0 0.16" rpy="0 0 0"/>
  </joint>
  <link name="tip">
    <inertial><mass value="0"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
</robot>

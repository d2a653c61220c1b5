<?xml version="1.0"?>
<!-- The KUKA LBR iiwa 7 R800 from primitive shapes, with a parallel gripper of 85 mm stroke.
     The origin is on the mounting face. -->
<robot name="kuka_iiwa7">
  <material name="silver"><color rgba="0.8 0.81 0.83 1"/></material>
  <material name="orange"><color rgba="1 0.42 0.04 1"/></material>
  <material name="dark"><color rgba="0.2 0.21 0.23 1"/></material>
  <material name="steel"><color rgba="0.55 0.57 0.6 1"/></material>
  <material name="rubber"><color rgba="0.08 0.08 0.09 1"/></material>
  <link name="base">
    <inertial>
      <origin xyz="-0.0129 0 0.07"/><mass value="4.856"/>
      <inertia ixx="0.0178" iyy="0.0223" izz="0.0213" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.0785" rpy="0 0 0"/><geometry><cylinder radius="0.104" length="0.157"/></geometry></collision>
    <visual><origin xyz="0 0 0.009" rpy="0 0 0"/><geometry><cylinder radius="0.104" length="0.018"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="0 0 0.0515" rpy="0 0 0"/><geometry><cylinder radius="0.088" length="0.067"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.116" rpy="0 0 0"/><geometry><cylinder radius="0.076" length="0.062"/></geometry><material name="silver"/></visual>
  </link>
  <joint name="A1" type="revolute">
    <parent link="base"/><child link="link1"/>
    <origin xyz="0 0 0.1475" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.96706" upper="2.96706" effort="176" velocity="1.710423"/>
  </joint>
  <link name="link1">
    <inertial>
      <origin xyz="0 -0.0348 0.1233"/><mass value="3.394"/>
      <inertia ixx="0.0214" iyy="0.0204" izz="0.00756" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.1305" rpy="0 0 0"/><geometry><cylinder radius="0.068" length="0.261"/></geometry></collision>
    <visual><origin xyz="0 0 0.006" rpy="0 0 0"/><geometry><cylinder radius="0.07" length="0.012"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="0 0 0.0435" rpy="0 0 0"/><geometry><cylinder radius="0.067" length="0.063"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.013 0.12875" rpy="0 0.2012 -1.5708"/><geometry><cylinder radius="0.058" length="0.1301"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.04625 0.1925" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.066" length="0.0715"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.086 0.1925" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.054" length="0.008"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="A2" type="revolute">
    <parent link="link1"/><child link="link2"/>
    <origin xyz="0 -0.0105 0.1925" rpy="0 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2.094395" upper="2.094395" effort="176" velocity="1.710423"/>
  </joint>
  <link name="link2">
    <inertial>
      <origin xyz="0 0.0398 0.0869"/><mass value="4.032"/>
      <inertia ixx="0.0317" iyy="0.0301" izz="0.00967" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.0585" rpy="0 0 0"/><geometry><cylinder radius="0.068" length="0.253"/></geometry></collision>
    <visual><origin xyz="0 0.047 0" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.066" length="0.09"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0.096 0" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.054" length="0.008"/></geometry><material name="orange"/></visual>
    <visual><origin xyz="0 0.02325 0.065" rpy="0 0.1937 -1.5708"/><geometry><cylinder radius="0.058" length="0.1325"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0.0105 0.15" rpy="0 0 0"/><geometry><cylinder radius="0.067" length="0.06"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0.0105 0.19375" rpy="0 0 0"/><geometry><cylinder radius="0.069" length="0.0275"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="A3" type="revolute">
    <parent link="link2"/><child link="link3"/>
    <origin xyz="0 0.0105 0.2075" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.96706" upper="2.96706" effort="110" velocity="1.745329"/>
  </joint>
  <link name="link3">
    <inertial>
      <origin xyz="0 0.0348 0.1233"/><mass value="3.394"/>
      <inertia ixx="0.0214" iyy="0.0204" izz="0.00756" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.114" rpy="0 0 0"/><geometry><cylinder radius="0.068" length="0.294"/></geometry></collision>
    <visual><origin xyz="0 0 0.006" rpy="0 0 0"/><geometry><cylinder radius="0.07" length="0.012"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="0 0 0.0435" rpy="0 0 0"/><geometry><cylinder radius="0.067" length="0.063"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0.013 0.12875" rpy="0 0.2012 1.5708"/><geometry><cylinder radius="0.058" length="0.1301"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0.04625 0.1925" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.066" length="0.0715"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0.086 0.1925" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.054" length="0.008"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="A4" type="revolute">
    <parent link="link3"/><child link="link4"/>
    <origin xyz="0 0.0105 0.1925" rpy="0 0 0"/><axis xyz="0 -1 0"/>
    <limit lower="-2.094395" upper="2.094395" effort="110" velocity="2.268928"/>
  </joint>
  <link name="link4">
    <inertial>
      <origin xyz="0 -0.0398 0.0869"/><mass value="4.032"/>
      <inertia ixx="0.0317" iyy="0.0301" izz="0.00967" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.0585" rpy="0 0 0"/><geometry><cylinder radius="0.068" length="0.253"/></geometry></collision>
    <visual><origin xyz="0 -0.047 0" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.066" length="0.09"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.096 0" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.054" length="0.008"/></geometry><material name="orange"/></visual>
    <visual><origin xyz="0 -0.02325 0.065" rpy="0 0.1937 1.5708"/><geometry><cylinder radius="0.058" length="0.1325"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.0105 0.15" rpy="0 0 0"/><geometry><cylinder radius="0.067" length="0.06"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.0105 0.19375" rpy="0 0 0"/><geometry><cylinder radius="0.069" length="0.0275"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="A5" type="revolute">
    <parent link="link4"/><child link="link5"/>
    <origin xyz="0 -0.0105 0.2075" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.96706" upper="2.96706" effort="110" velocity="2.443461"/>
  </joint>
  <link name="link5">
    <inertial>
      <origin xyz="0 -0.0298 0.0763"/><mass value="1.529"/>
      <inertia ixx="0.00849" iyy="0.00714" izz="0.00385" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.0795" rpy="0 0 0"/><geometry><cylinder radius="0.068" length="0.225"/></geometry></collision>
    <visual><origin xyz="0 0 0.005" rpy="0 0 0"/><geometry><cylinder radius="0.068" length="0.01"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="0 0 0.04" rpy="0 0 0"/><geometry><cylinder radius="0.065" length="0.06"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.0285 0.12375" rpy="0 0.1939 -1.5708"/><geometry><cylinder radius="0.044" length="0.1401"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.064 0.1925" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.052" length="0.048"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 -0.0915 0.1925" rpy="0 1.5708 1.5708"/><geometry><cylinder radius="0.042" length="0.007"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="A6" type="revolute">
    <parent link="link5"/><child link="link6"/>
    <origin xyz="0 -0.0707 0.1925" rpy="0 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2.094395" upper="2.094395" effort="40" velocity="3.141593"/>
  </joint>
  <link name="link6">
    <inertial>
      <origin xyz="0 0.071 0.005"/><mass value="2.404"/>
      <inertia ixx="0.00707" iyy="0.0068" izz="0.00463" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0.0707 0"/><geometry><sphere radius="0.08"/></geometry></collision>
    <visual><origin xyz="0 0.0707 0"/><geometry><sphere radius="0.068"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0.0707 0.045" rpy="0 0 0"/><geometry><cylinder radius="0.056" length="0.05"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0.0707 0.077" rpy="0 0 0"/><geometry><cylinder radius="0.057" length="0.014"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="A7" type="revolute">
    <parent link="link6"/><child link="link7"/>
    <origin xyz="0 0.0707 0.091" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-3.054326" upper="3.054326" effort="40" velocity="3.141593"/>
  </joint>
  <link name="link7">
    <inertial>
      <origin xyz="0 0 0.0138"/><mass value="0.259"/>
      <inertia ixx="0.00017" iyy="0.00017" izz="0.0003" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.0125" rpy="0 0 0"/><geometry><cylinder radius="0.052" length="0.045"/></geometry></collision>
    <visual><origin xyz="0 0 0.0075" rpy="0 0 0"/><geometry><cylinder radius="0.052" length="0.029"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.0285" rpy="0 0 0"/><geometry><cylinder radius="0.042" length="0.013"/></geometry><material name="dark"/></visual>
  </link>
  <joint name="flange" type="fixed">
    <parent link="link7"/><child link="flange"/>
    <origin xyz="0 0 0.035" rpy="0 0 0"/>
  </joint>
  <link name="flange">
    <inertial><mass value="0"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="mount" type="fixed">
    <parent link="flange"/><child link="palm"/>
    <origin xyz="0 0 0" rpy="0 0 1.57079633"/>
  </joint>
  <link name="palm">
    <inertial>
      <origin xyz="0 0 0.045"/><mass value="0.825"/>
      <inertia ixx="0.00094" iyy="0.00105" izz="0.00088" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.045"/><geometry><box size="0.085 0.075 0.09"/></geometry></collision>
    <visual><origin xyz="0 0 0.007" rpy="0 0 0"/><geometry><cylinder radius="0.037" length="0.014"/></geometry><material name="steel"/></visual>
    <visual><origin xyz="0 0 0.033" rpy="0 0 0"/><geometry><cylinder radius="0.036" length="0.038"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="0 0 0.062"/><geometry><box size="0.085 0.056 0.036"/></geometry><material name="dark"/></visual>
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
    <visual><origin xyz="0.008 0 0.107"/><geometry><box size="0.012 0.024 0.034"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0.007 0 0.141"/><geometry><box size="0.006 0.022 0.038"/></geometry><material name="silver"/></visual>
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
    <visual><origin xyz="-0.008 0 0.107"/><geometry><box size="0.012 0.024 0.034"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.007 0 0.141"/><geometry><box size="0.006 0.022 0.038"/></geometry><material name="silver"/></visual>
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

<?xml version="1.0"?>
<!-- The AX-18A Smart Arm from primitive shapes. The origin is on the pan axis, 49 mm above the table.
     The limits here are the wide ones; model.py holds the narrower, confirmed ones. -->
<robot name="ax18a">
  <material name="aluminium"><color rgba="0.66 0.68 0.71 1"/></material>
  <material name="servo"><color rgba="0.13 0.13 0.14 1"/></material>
  <material name="frame"><color rgba="0.4 0.41 0.44 1"/></material>
  <link name="base">
    <inertial>
      <origin xyz="0.0075 0 -0.0161"/><mass value="0.125"/>
      <inertia ixx="1.628e-04" iyy="1.628e-04" izz="2.755e-04" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.0075 0 -0.0245"/><geometry><box size="0.115 0.115 0.049"/></geometry></collision>
    <visual><origin xyz="0.0075 0 -0.047"/><geometry><box size="0.115 0.115 0.004"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.0075 0 -0.006"/><geometry><box size="0.115 0.115 0.004"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.012 0 -0.027"/><geometry><box size="0.05 0.032 0.038"/></geometry><material name="servo"/></visual>
    <visual><origin xyz="0.063 0 -0.027"/><geometry><box size="0.004 0.115 0.038"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="-0.048 0 -0.027"/><geometry><box size="0.004 0.115 0.038"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 0 -0.002" rpy="0 0 0"/><geometry><cylinder radius="0.048" length="0.004"/></geometry><material name="aluminium"/></visual>
  </link>
  <joint name="pan" type="revolute">
    <parent link="base"/><child link="turntable"/>
    <origin xyz="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-1.6" upper="1.6" effort="1.8" velocity="1.17"/>
  </joint>
  <link name="turntable">
    <inertial>
      <origin xyz="0.0299 0 0.0206"/><mass value="0.405"/>
      <inertia ixx="5.407e-04" iyy="8.314e-04" izz="1.168e-03" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.0165 0 0.0275"/><geometry><box size="0.147 0.114 0.055"/></geometry></collision>
    <visual><origin xyz="0 0 0.003" rpy="0 0 0"/><geometry><cylinder radius="0.056" length="0.005"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.04 0 0.007"/><geometry><box size="0.1 0.092 0.004"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.042 0.046 0.023"/><geometry><box size="0.092 0.003 0.03"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.042 -0.046 0.023"/><geometry><box size="0.092 0.003 0.03"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.067 0.025 0.0445"/><geometry><box size="0.05 0.038 0.032"/></geometry><material name="servo"/></visual>
    <visual><origin xyz="0.067 -0.025 0.0445"/><geometry><box size="0.05 0.038 0.032"/></geometry><material name="servo"/></visual>
    <visual><origin xyz="-0.018 0 0.016"/><geometry><box size="0.044 0.06 0.02"/></geometry><material name="servo"/></visual>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="turntable"/><child link="upper_arm"/>
    <origin xyz="0.079575 0 0.0445"/><axis xyz="0 -1 0"/>
    <limit lower="-1.047" upper="2.44" effort="3.6" velocity="1.17"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.14 0 0.0006"/><mass value="0.18"/>
      <inertia ixx="1.959e-04" iyy="6.204e-04" izz="7.875e-04" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.091 0 0"/><geometry><box size="0.201 0.11 0.031"/></geometry></collision>
    <visual><origin xyz="0.08 0.05 0"/><geometry><box size="0.165 0.003 0.025"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.08 -0.05 0"/><geometry><box size="0.165 0.003 0.025"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0 0.05 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.014" length="0.006"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 -0.05 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.014" length="0.006"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.062 0 0.011"/><geometry><box size="0.026 0.1 0.003"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.122 0 0.011"/><geometry><box size="0.026 0.1 0.003"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.167 0.029 0"/><geometry><box size="0.05 0.038 0.032"/></geometry><material name="servo"/></visual>
    <visual><origin xyz="0.167 -0.029 0"/><geometry><box size="0.05 0.038 0.032"/></geometry><material name="servo"/></visual>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/>
    <origin xyz="0.1815 0 0"/><axis xyz="0 -1 0"/>
    <limit lower="-2.44" upper="1.885" effort="3.6" velocity="1.17"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.0446 0 0.0072"/><mass value="0.12"/>
      <inertia ixx="1.460e-04" iyy="8.900e-05" izz="1.850e-04" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.03 0 0.0095"/><geometry><box size="0.08 0.11 0.05"/></geometry></collision>
    <visual><origin xyz="0.016 0.053 0"/><geometry><box size="0.04 0.003 0.025"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.016 -0.053 0"/><geometry><box size="0.04 0.003 0.025"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0 0.053 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.014" length="0.005"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 -0.053 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.014" length="0.005"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.035 0 0"/><geometry><box size="0.003 0.109 0.025"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.053 0 0.0095"/><geometry><box size="0.034 0.032 0.05"/></geometry><material name="servo"/></visual>
  </link>
  <joint name="roll" type="revolute">
    <parent link="forearm"/><child link="hand"/>
    <origin xyz="0.07 0 0.023"/><axis xyz="-1 0 0"/>
    <limit lower="-2.618" upper="2.618" effort="1.8" velocity="1.17"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0.0254 0 0"/><mass value="0.13"/>
      <inertia ixx="7.311e-05" iyy="4.932e-05" izz="8.238e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.026 0 0"/><geometry><box size="0.052 0.07 0.043"/></geometry></collision>
    <visual><origin xyz="0.002 0 0"/><geometry><box size="0.004 0.07 0.04"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.028 0.0175 0.002"/><geometry><box size="0.048 0.032 0.036"/></geometry><material name="servo"/></visual>
    <visual><origin xyz="0.028 -0.0175 0.002"/><geometry><box size="0.048 0.032 0.036"/></geometry><material name="servo"/></visual>
  </link>
  <joint name="left_finger" type="revolute">
    <parent link="hand"/><child link="left_jaw"/>
    <origin xyz="0.0415 0.0175 0"/><axis xyz="0 0 1"/>
    <limit lower="-0.24" upper="0.84" effort="1.8" velocity="1.17"/>
  </joint>
  <link name="left_jaw">
    <!-- A pad touches over a patch, not at a point, so what it holds does not swivel freely. -->
    <contact><spinning_friction value="0.002"/></contact>
    <inertial>
      <origin xyz="0.0306 0.018 -0.0094"/><mass value="0.0225"/>
      <inertia ixx="9.375e-07" iyy="2.360e-05" izz="2.272e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.055 0.012 -0.0255"/><geometry><box size="0.11 0.004 0.022"/></geometry></collision>
    <visual><origin xyz="0.055 0.012 -0.0255"/><geometry><box size="0.11 0.004 0.022"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.002 0.002 -0.018"/><geometry><box size="0.024 0.024 0.003"/></geometry><material name="frame"/></visual>
  </link>
  <joint name="right_finger" type="revolute">
    <parent link="hand"/><child link="right_jaw"/>
    <origin xyz="0.0415 -0.0175 0"/><axis xyz="0 0 1"/>
    <limit lower="-0.84" upper="0.24" effort="1.8" velocity="1.17"/>
  </joint>
  <link name="right_jaw">
    <contact><spinning_friction value="0.002"/></contact>
    <inertial>
      <origin xyz="0.0306 -0.018 -0.0094"/><mass value="0.0225"/>
      <inertia ixx="9.375e-07" iyy="2.360e-05" izz="2.272e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.055 -0.012 -0.0255"/><geometry><box size="0.11 0.004 0.022"/></geometry></collision>
    <visual><origin xyz="0.055 -0.012 -0.0255"/><geometry><box size="0.11 0.004 0.022"/></geometry><material name="aluminium"/></visual>
    <visual><origin xyz="0.002 -0.002 -0.018"/><geometry><box size="0.024 0.024 0.003"/></geometry><material name="frame"/></visual>
  </link>
  <joint name="tip" type="fixed">
    <parent link="hand"/><child link="tip"/><origin xyz="0.1515 0 -0.0255"/>
  </joint>
  <link name="tip">
    <inertial><mass value="0"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
</robot>

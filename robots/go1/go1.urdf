<?xml version="1.0"?>
<!-- The Unitree Go1 from primitive shapes. The origin is amid the four hip joints: x forward, y left. -->
<robot name="go1">
  <material name="shell"><color rgba="0.7 0.72 0.76 1"/></material>
  <material name="panel"><color rgba="0.42 0.44 0.48 1"/></material>
  <material name="rubber"><color rgba="0.1 0.1 0.11 1"/></material>
  <material name="lamp"><color rgba="0.3 0.7 1 1"/></material>
  <link name="trunk">
    <inertial>
      <origin xyz="0.0209 0.0019 -0.0005"/><mass value="5.56"/>
      <inertia ixx="0.01804" iyy="0.06789" izz="0.07732" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0"/><geometry><box size="0.3762 0.0935 0.114"/></geometry></collision>
    <collision><origin xyz="0.232 0 0.008"/><geometry><box size="0.09 0.0935 0.09"/></geometry></collision>
    <visual><origin xyz="0 0 0.002"/><geometry><box size="0.44 0.0935 0.104"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.004"/><geometry><box size="0.25 0.18 0.096"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.051"/><geometry><box size="0.23 0.14 0.016"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="-0.01 0 0.06"/><geometry><box size="0.17 0.07 0.004"/></geometry><material name="panel"/></visual>
    <visual><origin xyz="0 0 -0.018"/><geometry><box size="0.15 0.184 0.044"/></geometry><material name="panel"/></visual>
    <visual><origin xyz="0 0 0.022"/><geometry><box size="0.09 0.185 0.006"/></geometry><material name="lamp"/></visual>
    <visual><origin xyz="0.234 0 0.01" rpy="0 0.14 0"/><geometry><box size="0.076 0.1 0.088"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.272 0 0.005" rpy="0 0.14 0"/><geometry><box size="0.008 0.084 0.068"/></geometry><material name="rubber"/></visual>
    <visual><origin xyz="0.2775 0.014 0.017"/><geometry><box size="0.003 0.012 0.012"/></geometry><material name="lamp"/></visual>
    <visual><origin xyz="0.2775 -0.014 0.017"/><geometry><box size="0.003 0.012 0.012"/></geometry><material name="lamp"/></visual>
    <visual><origin xyz="-0.232 0 0.004"/><geometry><box size="0.04 0.08 0.07"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="FR_hip" type="revolute">
    <parent link="trunk"/><child link="FR_hip"/><origin xyz="0.1881 -0.04675 0"/><axis xyz="1 0 0"/>
    <limit lower="-0.863" upper="0.863" effort="23.7" velocity="30.1"/>
  </joint>
  <link name="FR_hip">
    <inertial>
      <origin xyz="-0.0049 0.0076 -0.0001"/><mass value="0.68"/>
      <inertia ixx="0.0004" iyy="0.00073" izz="0.00047" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 -0.08 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.046" length="0.04"/></geometry></collision>
    <visual><origin xyz="0 -0.028 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.043" length="0.062"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="FR_thigh" type="revolute">
    <parent link="FR_hip"/><child link="FR_thigh"/><origin xyz="0 -0.08 0"/><axis xyz="0 1 0"/>
    <limit lower="-0.686" upper="4.501" effort="23.7" velocity="30.1"/>
  </joint>
  <link name="FR_thigh">
    <inertial>
      <origin xyz="-0.003 0.0193 -0.0305"/><mass value="1.009"/>
      <inertia ixx="0.0046" iyy="0.00469" izz="0.00082" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.1065"/><geometry><box size="0.034 0.0245 0.213"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.047" length="0.04"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.06"/><geometry><box size="0.056 0.032 0.11"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.16"/><geometry><box size="0.038 0.028 0.11"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.213" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.031"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="FR_calf" type="revolute">
    <parent link="FR_thigh"/><child link="FR_calf"/><origin xyz="0 0 -0.213"/><axis xyz="0 1 0"/>
    <limit lower="-2.818" upper="-0.888" effort="35.55" velocity="20.06"/>
  </joint>
  <link name="FR_calf">
    <inertial>
      <origin xyz="0.0062 -0.0014 -0.1167"/><mass value="0.136"/>
      <inertia ixx="0.001089" iyy="0.0011" izz="2.5e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.095"/><geometry><box size="0.016 0.016 0.19"/></geometry></collision>
    <visual><origin xyz="0 0 -0.045"/><geometry><box size="0.024 0.018 0.09"/></geometry><material name="panel"/></visual>
    <visual><origin xyz="0 0 -0.1065"/><geometry><box size="0.016 0.016 0.213"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="FR_foot" type="fixed">
    <parent link="FR_calf"/><child link="FR_foot"/><origin xyz="0 0 -0.213"/>
  </joint>
  <link name="FR_foot">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.06"/>
      <inertia ixx="9.6e-06" iyy="9.6e-06" izz="9.6e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.03"/></geometry><material name="rubber"/></visual>
  </link>
  <joint name="FL_hip" type="revolute">
    <parent link="trunk"/><child link="FL_hip"/><origin xyz="0.1881 0.04675 0"/><axis xyz="1 0 0"/>
    <limit lower="-0.863" upper="0.863" effort="23.7" velocity="30.1"/>
  </joint>
  <link name="FL_hip">
    <inertial>
      <origin xyz="-0.0049 -0.0076 -0.0001"/><mass value="0.68"/>
      <inertia ixx="0.0004" iyy="0.00073" izz="0.00047" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0.08 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.046" length="0.04"/></geometry></collision>
    <visual><origin xyz="0 0.028 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.043" length="0.062"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="FL_thigh" type="revolute">
    <parent link="FL_hip"/><child link="FL_thigh"/><origin xyz="0 0.08 0"/><axis xyz="0 1 0"/>
    <limit lower="-0.686" upper="4.501" effort="23.7" velocity="30.1"/>
  </joint>
  <link name="FL_thigh">
    <inertial>
      <origin xyz="-0.003 -0.0193 -0.0305"/><mass value="1.009"/>
      <inertia ixx="0.0046" iyy="0.00469" izz="0.00082" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.1065"/><geometry><box size="0.034 0.0245 0.213"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.047" length="0.04"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.06"/><geometry><box size="0.056 0.032 0.11"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.16"/><geometry><box size="0.038 0.028 0.11"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.213" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.031"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="FL_calf" type="revolute">
    <parent link="FL_thigh"/><child link="FL_calf"/><origin xyz="0 0 -0.213"/><axis xyz="0 1 0"/>
    <limit lower="-2.818" upper="-0.888" effort="35.55" velocity="20.06"/>
  </joint>
  <link name="FL_calf">
    <inertial>
      <origin xyz="0.0062 0.0014 -0.1167"/><mass value="0.136"/>
      <inertia ixx="0.001089" iyy="0.0011" izz="2.5e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.095"/><geometry><box size="0.016 0.016 0.19"/></geometry></collision>
    <visual><origin xyz="0 0 -0.045"/><geometry><box size="0.024 0.018 0.09"/></geometry><material name="panel"/></visual>
    <visual><origin xyz="0 0 -0.1065"/><geometry><box size="0.016 0.016 0.213"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="FL_foot" type="fixed">
    <parent link="FL_calf"/><child link="FL_foot"/><origin xyz="0 0 -0.213"/>
  </joint>
  <link name="FL_foot">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.06"/>
      <inertia ixx="9.6e-06" iyy="9.6e-06" izz="9.6e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.03"/></geometry><material name="rubber"/></visual>
  </link>
  <joint name="RR_hip" type="revolute">
    <parent link="trunk"/><child link="RR_hip"/><origin xyz="-0.1881 -0.04675 0"/><axis xyz="1 0 0"/>
    <limit lower="-0.863" upper="0.863" effort="23.7" velocity="30.1"/>
  </joint>
  <link name="RR_hip">
    <inertial>
      <origin xyz="0.0049 0.0076 -0.0001"/><mass value="0.68"/>
      <inertia ixx="0.0004" iyy="0.00073" izz="0.00047" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 -0.08 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.046" length="0.04"/></geometry></collision>
    <visual><origin xyz="0 -0.028 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.043" length="0.062"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="RR_thigh" type="revolute">
    <parent link="RR_hip"/><child link="RR_thigh"/><origin xyz="0 -0.08 0"/><axis xyz="0 1 0"/>
    <limit lower="-0.686" upper="4.501" effort="23.7" velocity="30.1"/>
  </joint>
  <link name="RR_thigh">
    <inertial>
      <origin xyz="-0.003 0.0193 -0.0305"/><mass value="1.009"/>
      <inertia ixx="0.0046" iyy="0.00469" izz="0.00082" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.1065"/><geometry><box size="0.034 0.0245 0.213"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.047" length="0.04"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.06"/><geometry><box size="0.056 0.032 0.11"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.16"/><geometry><box size="0.038 0.028 0.11"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.213" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.031"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="RR_calf" type="revolute">
    <parent link="RR_thigh"/><child link="RR_calf"/><origin xyz="0 0 -0.213"/><axis xyz="0 1 0"/>
    <limit lower="-2.818" upper="-0.888" effort="35.55" velocity="20.06"/>
  </joint>
  <link name="RR_calf">
    <inertial>
      <origin xyz="0.0062 -0.0014 -0.1167"/><mass value="0.136"/>
      <inertia ixx="0.001089" iyy="0.0011" izz="2.5e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.095"/><geometry><box size="0.016 0.016 0.19"/></geometry></collision>
    <visual><origin xyz="0 0 -0.045"/><geometry><box size="0.024 0.018 0.09"/></geometry><material name="panel"/></visual>
    <visual><origin xyz="0 0 -0.1065"/><geometry><box size="0.016 0.016 0.213"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="RR_foot" type="fixed">
    <parent link="RR_calf"/><child link="RR_foot"/><origin xyz="0 0 -0.213"/>
  </joint>
  <link name="RR_foot">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.06"/>
      <inertia ixx="9.6e-06" iyy="9.6e-06" izz="9.6e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.03"/></geometry><material name="rubber"/></visual>
  </link>
  <joint name="RL_hip" type="revolute">
    <parent link="trunk"/><child link="RL_hip"/><origin xyz="-0.1881 0.04675 0"/><axis xyz="1 0 0"/>
    <limit lower="-0.863" upper="0.863" effort="23.7" velocity="30.1"/>
  </joint>
  <link name="RL_hip">
    <inertial>
      <origin xyz="0.0049 -0.0076 -0.0001"/><mass value="0.68"/>
      <inertia ixx="0.0004" iyy="0.00073" izz="0.00047" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0.08 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.046" length="0.04"/></geometry></collision>
    <visual><origin xyz="0 0.028 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.043" length="0.062"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="RL_thigh" type="revolute">
    <parent link="RL_hip"/><child link="RL_thigh"/><origin xyz="0 0.08 0"/><axis xyz="0 1 0"/>
    <limit lower="-0.686" upper="4.501" effort="23.7" velocity="30.1"/>
  </joint>
  <link name="RL_thigh">
    <inertial>
      <origin xyz="-0.003 -0.0193 -0.0305"/><mass value="1.009"/>
      <inertia ixx="0.0046" iyy="0.00469" izz="0.00082" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.1065"/><geometry><box size="0.034 0.0245 0.213"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.047" length="0.04"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.06"/><geometry><box size="0.056 0.032 0.11"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.16"/><geometry><box size="0.038 0.028 0.11"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 -0.213" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.031"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="RL_calf" type="revolute">
    <parent link="RL_thigh"/><child link="RL_calf"/><origin xyz="0 0 -0.213"/><axis xyz="0 1 0"/>
    <limit lower="-2.818" upper="-0.888" effort="35.55" velocity="20.06"/>
  </joint>
  <link name="RL_calf">
    <inertial>
      <origin xyz="0.0062 0.0014 -0.1167"/><mass value="0.136"/>
      <inertia ixx="0.001089" iyy="0.0011" izz="2.5e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.095"/><geometry><box size="0.016 0.016 0.19"/></geometry></collision>
    <visual><origin xyz="0 0 -0.045"/><geometry><box size="0.024 0.018 0.09"/></geometry><material name="panel"/></visual>
    <visual><origin xyz="0 0 -0.1065"/><geometry><box size="0.016 0.016 0.213"/></geometry><material name="panel"/></visual>
  </link>
  <joint name="RL_foot" type="fixed">
    <parent link="RL_calf"/><child link="RL_foot"/><origin xyz="0 0 -0.213"/>
  </joint>
  <link name="RL_foot">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.06"/>
      <inertia ixx="9.6e-06" iyy="9.6e-06" izz="9.6e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.03"/></geometry><material name="rubber"/></visual>
  </link>
</robot>

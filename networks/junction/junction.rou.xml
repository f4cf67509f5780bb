<routes>
  <vType id="car" sigma="0" speedDev="0.05"/>
  <flow id="WE" type="car" begin="0" end="600" period="exp(0.14444)" departLane="best" departSpeed="max">
    <route edges="W-J J-E"/>
  </flow>
  <flow id="EW" type="car" begin="0" end="600" period="exp(0.13333)" departLane="best" departSpeed="max">
    <route edges="E-J J-W"/>
  </flow>
  <flow id="WN" type="car" begin="0" end="600" period="exp(0.01389)" departLane="best" departSpeed="max">
    <route edges="W-J J-N"/>
  </flow>
  <flow id="WS" type="car" begin="0" end="600" period="exp(0.02222)" departLane="best" departSpeed="max">
    <route edges="W-J J-S"/>
  </flow>
  <flow id="ES" type="car" begin="0" end="600" period="exp(0.01389)" departLane="best" departSpeed="max">
    <route edges="E-J J-S"/>
  </flow>
  <flow id="EN" type="car" begin="0" end="600" period="exp(0.01944)" departLane="best" departSpeed="max">
    <route edges="E-J J-N"/>
  </flow>
  <flow id="NS" type="car" begin="0" end="600" period="exp(0.05000)" departLane="best" departSpeed="max">
    <route edges="N-J J-S"/>
  </flow>
  <flow id="SN" type="car" begin="0" end="600" period="exp(0.04444)" departLane="best" departSpeed="max">
    <route edges="S-J J-N"/>
  </flow>
  <flow id="NW" type="car" begin="0" end="600" period="exp(0.01389)" departLane="best" departSpeed="max">
    <route edges="N-J J-W"/>
  </flow>
  <flow id="NE" type="car" begin="0" end="600" period="exp(0.00833)" departLane="best" departSpeed="max">
    <route edges="N-J J-E"/>
  </flow>
  <flow id="SE" type="car" begin="0" end="600" period="exp(0.01389)" departLane="best" departSpeed="max">
    <route edges="S-J J-E"/>
  </flow>
  <flow id="SW" type="car" begin="0" end="600" period="exp(0.00833)" departLane="best" departSpeed="max">
    <route edges="S-J J-W"/>
  </flow>
</routes>

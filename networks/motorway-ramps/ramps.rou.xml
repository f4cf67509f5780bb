<routes>
  <vTypeDistribution id="mixed">
    <vType id="close" carFollowModel="IDM" tau="1.0" speedFactor="normc(1,0.1,0.8,1.2)" probability="0.3"/>
    <vType id="usual" carFollowModel="IDM" tau="1.3" speedFactor="normc(1,0.1,0.8,1.2)" probability="0.3"/>
    <vType id="wary" carFollowModel="IDM" tau="1.6" speedFactor="normc(1,0.1,0.8,1.2)" probability="0.3"/>
    <vType id="lorry" carFollowModel="IDM" vClass="truck" length="12" maxSpeed="24" tau="1.6" probability="0.1"/>
  </vTypeDistribution>
  <route id="through" edges="approach merge bend diverge taper narrow"/>
  <route id="leaving" edges="approach merge bend diverge off_ramp"/>
  <route id="joining" edges="on_ramp merge bend diverge taper narrow"/>
  <flow id="through" type="mixed" route="through" begin="0" end="600" period="exp(0.5)" departLane="free" departSpeed="avg"/>
  <flow id="leaving" type="mixed" route="leaving" begin="0" end="600" period="exp(0.14)" departLane="free" departSpeed="avg"/>
  <flow id="joining" type="mixed" route="joining" begin="0" end="600" period="exp(0.14)" departLane="0" departSpeed="avg"/>
</routes>

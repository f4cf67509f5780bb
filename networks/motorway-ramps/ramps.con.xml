<connections>
  <connection from="on_ramp" to="merge" fromLane="0" toLane="0"/>
  <connection from="approach" to="merge" fromLane="0" toLane="1"/>
  <connection from="approach" to="merge" fromLane="1" toLane="2"/>
  <connection from="approach" to="merge" fromLane="2" toLane="3"/>
  <connection from="merge" to="bend" fromLane="1" toLane="0"/>
  <connection from="merge" to="bend" fromLane="2" toLane="1"/>
  <connection from="merge" to="bend" fromLane="3" toLane="2"/>
  <connection from="bend" to="diverge" fromLane="0" toLane="0"/>
  <connection from="bend" to="diverge" fromLane="0" toLane="1"/>
  <connection from="bend" to="diverge" fromLane="1" toLane="2"/>
  <connection from="bend" to="diverge" fromLane="2" toLane="3"/>
  <connection from="diverge" to="off_ramp" fromLane="0" toLane="0"/>
  <connection from="diverge" to="taper" fromLane="1" toLane="0"/>
  <connection from="diverge" to="taper" fromLane="2" toLane="1"/>
  <connection from="diverge" to="taper" fromLane="3" toLane="2"/>
  <connection from="taper" to="narrow" fromLane="0" toLane="0"/>
  <connection from="taper" to="narrow" fromLane="1" toLane="1"/>
</connections>

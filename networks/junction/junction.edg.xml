<edges>
  <edge id="W-J" from="W" to="J" numLanes="2" speed="13.89" priority="2"/>
  <edge id="J-W" from="J" to="W" numLanes="2" speed="13.89" priority="2"/>
  <edge id="E-J" from="E" to="J" numLanes="2" speed="13.89" priority="2"/>
  <edge id="J-E" from="J" to="E" numLanes="2" speed="13.89" priority="2"/>
  <edge id="N-J" from="N" to="J" numLanes="1" speed="13.89" priority="1"/>
  <edge id="J-N" from="J" to="N" numLanes="1" speed="13.89" priority="1"/>
  <edge id="S-J" from="S" to="J" numLanes="1" speed="13.89" priority="1"/>
  <edge id="J-S" from="J" to="S" numLanes="1" speed="13.89" priority="1"/>
</edges>

<edges>
  <edge id="approach" from="start" to="join" numLanes="3" speed="33.33" priority="2"/>
  <edge id="merge" from="join" to="joined" numLanes="4" speed="33.33" priority="2">
    <lane index="0" acceleration="true"/>
  </edge>
  <edge id="bend" from="joined" to="part" numLanes="3" speed="33.33" priority="2"
        shape="880,0 1005,3 1130,11 1254,25 1378,44 1500,68 1622,98 1742,134 1860,175"/>
  <edge id="diverge" from="part" to="parted" numLanes="4" speed="33.33" priority="2"/>
  <edge id="taper" from="parted" to="drop" numLanes="3" speed="33.33" priority="2"/>
  <edge id="narrow" from="drop" to="end" numLanes="2" speed="27.78" priority="2"/>
  <edge id="on_ramp" from="entry" to="join" numLanes="1" speed="22.22" priority="1" shape="330,-70 450,-25 560,-11 600,-9.6"/>
  <edge id="off_ramp" from="parted" to="exit" numLanes="1" speed="22.22" priority="1" shape="2053,235 2100,249 2200,256 2320,230"/>
</edges>

<!-- Rebuild with: netconvert -n junction.nod.xml -e junction.edg.xml -o junction.net.xml, plus the options no-turnarounds, tls.min-dur 12 and tls.default-type actuated -->
<nodes>
  <node id="J" x="0" y="0" type="traffic_light"/>
  <node id="W" x="-400" y="0"/>
  <node id="E" x="400" y="0"/>
  <node id="N" x="0" y="300"/>
  <node id="S" x="0" y="-300"/>
</nodes>

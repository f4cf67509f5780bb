<nodes>
  <node id="start" x="0" y="0"/>
  <node id="join" x="600" y="0"/>
  <node id="joined" x="880" y="0"/>
  <node id="part" x="1860" y="175"/>
  <node id="parted" x="2050" y="244"/>
  <node id="drop" x="2710" y="484"/>
  <node id="end" x="3180" y="655"/>
  <node id="entry" x="330" y="-70"/>
  <node id="exit" x="2320" y="230"/>
</nodes>

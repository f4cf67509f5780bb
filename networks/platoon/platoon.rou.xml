<routes>
  <!-- Ten cars at 30 m/s, 3 s apart. The first brakes at 12 m/s2 from 10 s on, and stands from 12.5 to 22.5 s. -->
  <vType id="car" sigma="0" speedDev="0" accel="3" decel="12" emergencyDecel="14"/>
  <route id="through" edges="approach exit"/>
  <vehicle id="car01" type="car" route="through" depart="0" departPos="821.5" departSpeed="30"/>
  <vehicle id="car02" type="car" route="through" depart="0" departPos="731.5" departSpeed="30"/>
  <vehicle id="car03" type="car" route="through" depart="0" departPos="641.5" departSpeed="30"/>
  <vehicle id="car04" type="car" route="through" depart="0" departPos="551.5" departSpeed="30"/>
  <vehicle id="car05" type="car" route="through" depart="0" departPos="461.5" departSpeed="30"/>
  <vehicle id="car06" type="car" route="through" depart="0" departPos="371.5" departSpeed="30"/>
  <vehicle id="car07" type="car" route="through" depart="0" departPos="281.5" departSpeed="30"/>
  <vehicle id="car08" type="car" route="through" depart="0" departPos="191.5" departSpeed="30"/>
  <vehicle id="car09" type="car" route="through" depart="0" departPos="101.5" departSpeed="30"/>
  <vehicle id="car10" type="car" route="through" depart="0" departPos="11.5" departSpeed="30"/>
</routes>

<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,70.00" convBoundary="0.00,0.00,3180.00,725.00" origBoundary="0.00,-70.00,3180.00,655.00" projParameter="!"/>

    <edge id=":drop_0" function="internal">
        <lane id=":drop_0_0" index="0" speed="30.55" length="8.81" shape="2708.98,545.11 2711.12,546.43 2712.19,547.99 2713.26,549.55 2715.40,550.86"/>
        <lane id=":drop_0_1" index="1" speed="30.55" length="8.81" shape="2707.88,548.12 2710.02,549.43 2711.09,550.99 2712.16,552.55 2714.31,553.86"/>
    </edge>
    <edge id=":join_0" function="internal">
        <lane id=":join_0_0" index="0" speed="27.77" length="3.00" shape="598.49,58.75 601.48,58.80"/>
    </edge>
    <edge id=":join_1" function="internal">
        <lane id=":join_1_0" index="0" speed="33.33" length="3.00" shape="598.49,62.00 601.48,62.00"/>
        <lane id=":join_1_1" index="1" speed="33.33" length="3.00" shape="598.49,65.20 601.48,65.20"/>
        <lane id=":join_1_2" index="2" speed="33.33" length="3.00" shape="598.48,68.40 601.48,68.40"/>
    </edge>
    <edge id=":joined_0" function="internal">
        <lane id=":joined_0_0" index="0" speed="33.33" length="7.95" shape="876.07,62.00 884.10,62.10"/>
        <lane id=":joined_0_1" index="1" speed="33.33" length="7.95" shape="876.07,65.20 884.02,65.30"/>
        <lane id=":joined_0_2" index="2" speed="33.33" length="7.95" shape="876.07,68.40 883.95,68.49"/>
    </edge>
    <edge id=":part_0" function="internal">
        <lane id=":part_0_0" index="0" speed="33.33" length="8.20" shape="1858.89,236.15 1861.40,236.49 1863.23,235.96 1865.05,235.45 1867.55,235.83"/>
        <lane id=":part_0_1" index="1" speed="33.33" length="8.20" shape="1858.89,236.15 1866.45,238.83"/>
        <lane id=":part_0_2" index="2" speed="33.33" length="8.20" shape="1857.84,239.17 1865.36,241.84"/>
        <lane id=":part_0_3" index="3" speed="33.33" length="8.20" shape="1856.79,242.19 1864.27,244.85"/>
    </edge>
    <edge id=":parted_0" function="internal">
        <lane id=":parted_0_0" index="0" speed="27.77" length="2.63" shape="2052.42,302.96 2054.89,303.89"/>
    </edge>
    <edge id=":parted_1" function="internal">
        <lane id=":parted_1_0" index="0" speed="33.33" length="3.01" shape="2051.33,305.97 2053.98,306.93"/>
        <lane id=":parted_1_1" index="1" speed="33.33" length="3.01" shape="2050.24,308.98 2053.06,310.01"/>
        <lane id=":parted_1_2" index="2" speed="33.33" length="3.01" shape="2049.15,311.99 2052.15,313.08"/>
    </edge>

    <edge id="approach" from="start" to="join" priority="2">
        <lane id="approach_0" index="0" speed="33.33" length="598.49" shape="0.00,62.00 598.49,62.00"/>
        <lane id="approach_1" index="1" speed="33.33" length="598.49" shape="0.00,65.20 598.49,65.20"/>
        <lane id="approach_2" index="2" speed="33.33" length="598.49" shape="0.00,68.40 598.48,68.40"/>
    </edge>
    <edge id="bend" from="joined" to="part" priority="2" shape="880.00,70.00 1005.00,73.00 1130.00,81.00 1254.00,95.00 1378.00,114.00 1500.00,138.00 1622.00,168.00 1742.00,204.00 1860.00,245.00">
        <lane id="bend_0" index="0" speed="33.33" length="994.33" shape="884.10,62.10 1005.35,65.01 1130.70,73.03 1255.06,87.07 1379.38,106.12 1501.73,130.19 1624.11,160.28 1744.46,196.39 1858.89,236.15"/>
        <lane id="bend_1" index="1" speed="33.33" length="994.33" shape="884.02,65.30 1005.21,68.20 1130.42,76.22 1254.63,90.24 1378.83,109.27 1501.04,133.31 1623.26,163.37 1743.48,199.43 1857.84,239.17"/>
        <lane id="bend_2" index="2" speed="33.33" length="994.33" shape="883.95,68.49 1005.07,71.40 1130.14,79.41 1254.21,93.41 1378.28,112.42 1500.35,136.44 1622.42,166.46 1742.49,202.48 1856.79,242.19"/>
    </edge>
    <edge id="diverge" from="part" to="parted" priority="2">
        <lane id="diverge_0" index="0" speed="33.33" length="196.69" shape="1867.55,235.83 2052.42,302.96"/>
        <lane id="diverge_1" index="1" speed="33.33" length="196.69" shape="1866.45,238.83 2051.33,305.97"/>
        <lane id="diverge_2" index="2" speed="33.33" length="196.69" shape="1865.36,241.84 2050.24,308.98"/>
        <lane id="diverge_3" index="3" speed="33.33" length="196.69" shape="1864.27,244.85 2049.15,311.99"/>
    </edge>
    <edge id="merge" from="join" to="joined" priority="2">
        <lane id="merge_0" index="0" speed="33.33" length="274.59" acceleration="1" shape="601.48,58.80 876.07,58.80"/>
        <lane id="merge_1" index="1" speed="33.33" length="274.59" shape="601.48,62.00 876.07,62.00"/>
        <lane id="merge_2" index="2" speed="33.33" length="274.59" shape="601.48,65.20 876.07,65.20"/>
        <lane id="merge_3" index="3" speed="33.33" length="274.59" shape="601.48,68.40 876.07,68.40"/>
    </edge>
    <edge id="narrow" from="drop" to="end" priority="2">
        <lane id="narrow_0" index="0" speed="27.78" length="496.14" shape="2715.40,550.86 3181.64,720.49"/>
        <lane id="narrow_1" index="1" speed="27.78" length="496.14" shape="2714.31,553.86 3180.55,723.50"/>
    </edge>
    <edge id="off_ramp" from="parted" to="exit" priority="1" shape="2053.00,305.00 2100.00,319.00 2200.00,326.00 2320.00,300.00">
        <lane id="off_ramp_0" index="0" speed="22.22" length="269.77" shape="2054.89,303.89 2100.29,317.42 2199.88,324.39 2319.66,298.44"/>
    </edge>
    <edge id="on_ramp" from="entry" to="join" priority="1" shape="330.00,0.00 450.00,45.00 560.00,59.00 600.00,60.40">
        <lane id="on_ramp_0" index="0" speed="22.22" length="276.98" shape="330.56,-1.50 450.39,43.44 560.13,57.40 598.49,58.75"/>
    </edge>
    <edge id="taper" from="parted" to="drop" priority="2">
        <lane id="taper_0" index="0" speed="33.33" length="696.77" shape="2053.98,306.93 2708.98,545.11"/>
        <lane id="taper_1" index="1" speed="33.33" length="696.77" shape="2053.06,310.01 2707.88,548.12"/>
        <lane id="taper_2" index="2" speed="33.33" length="696.77" shape="2052.15,313.08 2706.79,551.13"/>
    </edge>

    <junction id="drop" type="priority" x="2710.00" y="554.00" incLanes="taper_0 taper_1 taper_2" intLanes=":drop_0_0 :drop_0_1" shape="2713.76,555.37 2715.95,549.35 2713.38,547.54 2712.09,545.43 2711.12,544.45 2709.52,543.61 2706.24,552.63">
        <request index="0" response="00" foes="00" cont="0"/>
        <request index="1" response="00" foes="00" cont="0"/>
    </junction>
    <junction id="end" type="dead_end" x="3180.00" y="725.00" incLanes="narrow_0 narrow_1" intLanes="" shape="3182.19,718.99 3180.00,725.00"/>
    <junction id="entry" type="dead_end" x="330.00" y="0.00" incLanes="" intLanes="" shape="330.00,0.00 331.12,-3.00"/>
    <junction id="exit" type="dead_end" x="2320.00" y="300.00" incLanes="off_ramp_0" intLanes="" shape="2319.32,296.87 2320.00,300.00"/>
    <junction id="join" type="priority" x="600.00" y="70.00" incLanes="on_ramp_0 approach_0 approach_1 approach_2" intLanes=":join_0_0 :join_1_0 :join_1_1 :join_1_2" shape="601.48,70.00 601.48,57.20 598.49,57.15 598.48,70.00">
        <request index="0" response="0000" foes="0000" cont="0"/>
        <request index="1" response="0000" foes="0000" cont="0"/>
        <request index="2" response="0000" foes="0000" cont="0"/>
        <request index="3" response="0000" foes="0000" cont="0"/>
    </junction>
    <junction id="joined" type="priority" x="880.00" y="70.00" incLanes="merge_0 merge_1 merge_2 merge_3" intLanes=":joined_0_0 :joined_0_1 :joined_0_2" shape="883.91,70.09 884.14,60.50 881.08,59.60 880.11,58.81 879.13,58.03 877.88,57.44 876.07,57.20 876.07,70.00">
        <request index="0" response="000" foes="000" cont="0"/>
        <request index="1" response="000" foes="000" cont="0"/>
        <request index="2" response="000" foes="000" cont="0"/>
    </junction>
    <junction id="part" type="priority" x="1860.00" y="245.00" incLanes="bend_0 bend_1 bend_2" intLanes=":part_0_0 :part_0_1 :part_0_2 :part_0_3" shape="1863.72,246.35 1868.09,234.32 1864.94,234.06 1863.76,234.46 1862.58,234.86 1861.20,235.00 1859.42,234.64 1856.27,243.70">
        <request index="0" response="0000" foes="0000" cont="0"/>
        <request index="1" response="0000" foes="0000" cont="0"/>
        <request index="2" response="0000" foes="0000" cont="0"/>
        <request index="3" response="0000" foes="0000" cont="0"/>
    </junction>
    <junction id="parted" type="priority" x="2050.00" y="314.00" incLanes="diverge_0 diverge_1 diverge_2 diverge_3" intLanes=":parted_0_0 :parted_1_0 :parted_1_1 :parted_1_2" shape="2051.69,314.61 2055.34,302.36 2052.97,301.46 2048.60,313.49">
        <request index="0" response="0000" foes="0000" cont="0"/>
        <request index="1" response="0000" foes="0000" cont="0"/>
        <request index="2" response="0000" foes="0000" cont="0"/>
        <request index="3" response="0000" foes="0000" cont="0"/>
    </junction>
    <junction id="start" type="dead_end" x="0.00" y="70.00" incLanes="" intLanes="" shape="0.00,70.00 0.00,60.40"/>

    <connection from="approach" to="merge" fromLane="0" toLane="1" via=":join_1_0" dir="s" state="M"/>
    <connection from="approach" to="merge" fromLane="1" toLane="2" via=":join_1_1" dir="s" state="M"/>
    <connection from="approach" to="merge" fromLane="2" toLane="3" via=":join_1_2" dir="s" state="M"/>
    <connection from="bend" to="diverge" fromLane="0" toLane="0" via=":part_0_0" dir="s" state="M"/>
    <connection from="bend" to="diverge" fromLane="0" toLane="1" via=":part_0_1" dir="s" state="M"/>
    <connection from="bend" to="diverge" fromLane="1" toLane="2" via=":part_0_2" dir="s" state="M"/>
    <connection from="bend" to="diverge" fromLane="2" toLane="3" via=":part_0_3" dir="s" state="M"/>
    <connection from="diverge" to="off_ramp" fromLane="0" toLane="0" via=":parted_0_0" dir="s" state="M"/>
    <connection from="diverge" to="taper" fromLane="1" toLane="0" via=":parted_1_0" dir="s" state="M"/>
    <connection from="diverge" to="taper" fromLane="2" toLane="1" via=":parted_1_1" dir="s" state="M"/>
    <connection from="diverge" to="taper" fromLane="3" toLane="2" via=":parted_1_2" dir="s" state="M"/>
    <connection from="merge" to="bend" fromLane="1" toLane="0" via=":joined_0_0" dir="s" state="M"/>
    <connection from="merge" to="bend" fromLane="2" toLane="1" via=":joined_0_1" dir="s" state="M"/>
    <connection from="merge" to="bend" fromLane="3" toLane="2" via=":joined_0_2" dir="s" state="M"/>
    <connection from="on_ramp" to="merge" fromLane="0" toLane="0" via=":join_0_0" dir="s" state="M"/>
    <connection from="taper" to="narrow" fromLane="0" toLane="0" via=":drop_0_0" dir="s" state="M"/>
    <connection from="taper" to="narrow" fromLane="1" toLane="1" via=":drop_0_1" dir="s" state="M"/>

    <connection from=":drop_0" to="narrow" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":drop_0" to="narrow" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":join_0" to="merge" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":join_1" to="merge" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":join_1" to="merge" fromLane="1" toLane="2" dir="s" state="M"/>
    <connection from=":join_1" to="merge" fromLane="2" toLane="3" dir="s" state="M"/>
    <connection from=":joined_0" to="bend" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":joined_0" to="bend" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":joined_0" to="bend" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":part_0" to="diverge" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":part_0" to="diverge" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":part_0" to="diverge" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":part_0" to="diverge" fromLane="3" toLane="3" dir="s" state="M"/>
    <connection from=":parted_0" to="off_ramp" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":parted_1" to="taper" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":parted_1" to="taper" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":parted_1" to="taper" fromLane="2" toLane="2" dir="s" state="M"/>

</net>

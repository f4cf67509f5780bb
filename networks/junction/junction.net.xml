<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="400.00,300.00" convBoundary="0.00,0.00,800.00,600.00" origBoundary="-400.00,-300.00,400.00,300.00" projParameter="!"/>

    <edge id=":J_0" function="internal">
        <lane id=":J_0_0" index="0" speed="6.51" length="9.03" shape="398.40,310.40 398.05,307.95 397.00,306.20 395.25,305.15 392.80,304.80"/>
    </edge>
    <edge id=":J_1" function="internal">
        <lane id=":J_1_0" index="0" speed="13.89" length="20.80" shape="398.40,310.40 398.40,289.60"/>
    </edge>
    <edge id=":J_2" function="internal">
        <lane id=":J_2_0" index="0" speed="8.67" length="5.56" shape="398.40,310.40 398.95,305.15 399.06,304.89"/>
    </edge>
    <edge id=":J_14" function="internal">
        <lane id=":J_14_0" index="0" speed="8.67" length="11.29" shape="399.06,304.89 400.60,301.40 403.35,299.15 407.20,298.40"/>
    </edge>
    <edge id=":J_3" function="internal">
        <lane id=":J_3_0" index="0" speed="6.51" length="9.03" shape="407.20,304.80 404.75,305.15 403.00,306.20 401.95,307.95 401.60,310.40"/>
    </edge>
    <edge id=":J_4" function="internal">
        <lane id=":J_4_0" index="0" speed="13.89" length="14.40" shape="407.20,304.80 392.80,304.80"/>
        <lane id=":J_4_1" index="1" speed="13.89" length="14.40" shape="407.20,301.60 392.80,301.60"/>
    </edge>
    <edge id=":J_6" function="internal">
        <lane id=":J_6_0" index="0" speed="8.67" length="3.71" shape="407.20,301.60 403.56,300.89"/>
    </edge>
    <edge id=":J_15" function="internal">
        <lane id=":J_15_0" index="0" speed="8.67" length="13.14" shape="403.56,300.89 403.35,300.85 400.60,298.60 398.95,294.85 398.40,289.60"/>
    </edge>
    <edge id=":J_7" function="internal">
        <lane id=":J_7_0" index="0" speed="6.51" length="9.03" shape="401.60,289.60 401.95,292.05 403.00,293.80 404.75,294.85 407.20,295.20"/>
    </edge>
    <edge id=":J_8" function="internal">
        <lane id=":J_8_0" index="0" speed="13.89" length="20.80" shape="401.60,289.60 401.60,310.40"/>
    </edge>
    <edge id=":J_9" function="internal">
        <lane id=":J_9_0" index="0" speed="8.67" length="5.56" shape="401.60,289.60 401.05,294.85 400.94,295.11"/>
    </edge>
    <edge id=":J_16" function="internal">
        <lane id=":J_16_0" index="0" speed="8.67" length="11.29" shape="400.94,295.11 399.40,298.60 396.65,300.85 392.80,301.60"/>
    </edge>
    <edge id=":J_10" function="internal">
        <lane id=":J_10_0" index="0" speed="6.51" length="9.03" shape="392.80,295.20 395.25,294.85 397.00,293.80 398.05,292.05 398.40,289.60"/>
    </edge>
    <edge id=":J_11" function="internal">
        <lane id=":J_11_0" index="0" speed="13.89" length="14.40" shape="392.80,295.20 407.20,295.20"/>
        <lane id=":J_11_1" index="1" speed="13.89" length="14.40" shape="392.80,298.40 407.20,298.40"/>
    </edge>
    <edge id=":J_13" function="internal">
        <lane id=":J_13_0" index="0" speed="8.67" length="3.71" shape="392.80,298.40 396.44,299.11"/>
    </edge>
    <edge id=":J_17" function="internal">
        <lane id=":J_17_0" index="0" speed="8.67" length="13.14" shape="396.44,299.11 396.65,299.15 399.40,301.40 401.05,305.15 401.60,310.40"/>
    </edge>

    <edge id="E-J" from="E" to="J" priority="2">
        <lane id="E-J_0" index="0" speed="13.89" length="392.80" shape="800.00,304.80 407.20,304.80"/>
        <lane id="E-J_1" index="1" speed="13.89" length="392.80" shape="800.00,301.60 407.20,301.60"/>
    </edge>
    <edge id="J-E" from="J" to="E" priority="2">
        <lane id="J-E_0" index="0" speed="13.89" length="392.80" shape="407.20,295.20 800.00,295.20"/>
        <lane id="J-E_1" index="1" speed="13.89" length="392.80" shape="407.20,298.40 800.00,298.40"/>
    </edge>
    <edge id="J-N" from="J" to="N" priority="1">
        <lane id="J-N_0" index="0" speed="13.89" length="289.60" shape="401.60,310.40 401.60,600.00"/>
    </edge>
    <edge id="J-S" from="J" to="S" priority="1">
        <lane id="J-S_0" index="0" speed="13.89" length="289.60" shape="398.40,289.60 398.40,0.00"/>
    </edge>
    <edge id="J-W" from="J" to="W" priority="2">
        <lane id="J-W_0" index="0" speed="13.89" length="392.80" shape="392.80,304.80 0.00,304.80"/>
        <lane id="J-W_1" index="1" speed="13.89" length="392.80" shape="392.80,301.60 0.00,301.60"/>
    </edge>
    <edge id="N-J" from="N" to="J" priority="1">
        <lane id="N-J_0" index="0" speed="13.89" length="289.60" shape="398.40,600.00 398.40,310.40"/>
    </edge>
    <edge id="S-J" from="S" to="J" priority="1">
        <lane id="S-J_0" index="0" speed="13.89" length="289.60" shape="401.60,0.00 401.60,289.60"/>
    </edge>
    <edge id="W-J" from="W" to="J" priority="2">
        <lane id="W-J_0" index="0" speed="13.89" length="392.80" shape="0.00,295.20 392.80,295.20"/>
        <lane id="W-J_1" index="1" speed="13.89" length="392.80" shape="0.00,298.40 392.80,298.40"/>
    </edge>

    <tlLogic id="J" type="actuated" programID="0" offset="0">
        <phase duration="42" state="rrrGGGgrrrGGGg" minDur="12" maxDur="50"/>
        <phase duration="3"  state="rrryyyyrrryyyy"/>
        <phase duration="42" state="GGgrrrrGGgrrrr" minDur="12" maxDur="50"/>
        <phase duration="3"  state="yyyrrrryyyrrrr"/>
    </tlLogic>

    <junction id="E" type="dead_end" x="800.00" y="300.00" incLanes="J-E_0 J-E_1" intLanes="" shape="800.00,300.00 800.00,293.60 800.00,300.00"/>
    <junction id="J" type="traffic_light" x="400.00" y="300.00" incLanes="N-J_0 E-J_0 E-J_1 S-J_0 W-J_0 W-J_1" intLanes=":J_0_0 :J_1_0 :J_14_0 :J_3_0 :J_4_0 :J_4_1 :J_15_0 :J_7_0 :J_8_0 :J_16_0 :J_10_0 :J_11_0 :J_11_1 :J_17_0" shape="396.80,310.40 403.20,310.40 403.64,308.18 404.20,307.40 404.98,306.84 405.98,306.51 407.20,306.40 407.20,293.60 404.98,293.16 404.20,292.60 403.64,291.82 403.31,290.82 403.20,289.60 396.80,289.60 396.36,291.82 395.80,292.60 395.02,293.16 394.02,293.49 392.80,293.60 392.80,306.40 395.02,306.84 395.80,307.40 396.36,308.18 396.69,309.18">
        <request index="0"  response="00000000110000" foes="00000000110000" cont="0"/>
        <request index="1"  response="11110001110000" foes="11111001110000" cont="0"/>
        <request index="2"  response="11100101110000" foes="11100101110000" cont="1"/>
        <request index="3"  response="00000000000000" foes="10000100000000" cont="0"/>
        <request index="4"  response="00000000000100" foes="10001100000111" cont="0"/>
        <request index="5"  response="00001000000100" foes="10001100000111" cont="0"/>
        <request index="6"  response="01111000000100" foes="01111100000110" cont="1"/>
        <request index="7"  response="01100000000000" foes="01100000000000" cont="0"/>
        <request index="8"  response="11100001111000" foes="11100001111100" cont="0"/>
        <request index="9"  response="11100001110010" foes="11100001110010" cont="1"/>
        <request index="10" response="00000000000000" foes="00000001000010" cont="0"/>
        <request index="11" response="00001000000000" foes="00001111000110" cont="0"/>
        <request index="12" response="00001000000100" foes="00001111000110" cont="0"/>
        <request index="13" response="00001000111100" foes="00001100111110" cont="1"/>
    </junction>
    <junction id="N" type="dead_end" x="400.00" y="600.00" incLanes="J-N_0" intLanes="" shape="400.00,600.00 403.20,600.00 400.00,600.00"/>
    <junction id="S" type="dead_end" x="400.00" y="0.00" incLanes="J-S_0" intLanes="" shape="400.00,0.00 396.80,0.00 400.00,0.00"/>
    <junction id="W" type="dead_end" x="0.00" y="300.00" incLanes="J-W_0 J-W_1" intLanes="" shape="0.00,300.00 0.00,306.40 0.00,300.00"/>

    <junction id=":J_14_0" type="internal" x="399.06" y="304.89" incLanes=":J_2_0 S-J_0" intLanes=":J_4_0 :J_4_1 :J_6_0 :J_7_0 :J_8_0 :J_11_0 :J_11_1 :J_13_0"/>
    <junction id=":J_15_0" type="internal" x="403.56" y="300.89" incLanes=":J_6_0 W-J_0 W-J_1" intLanes=":J_1_0 :J_2_0 :J_8_0 :J_9_0 :J_10_0 :J_11_0 :J_11_1"/>
    <junction id=":J_16_0" type="internal" x="400.94" y="295.11" incLanes=":J_9_0 N-J_0" intLanes=":J_0_0 :J_1_0 :J_4_0 :J_4_1 :J_6_0 :J_11_0 :J_11_1 :J_13_0"/>
    <junction id=":J_17_0" type="internal" x="396.44" y="299.11" incLanes=":J_13_0 E-J_0 E-J_1" intLanes=":J_1_0 :J_2_0 :J_3_0 :J_4_0 :J_4_1 :J_8_0 :J_9_0"/>

    <connection from="E-J" to="J-N" fromLane="0" toLane="0" via=":J_3_0" tl="J" linkIndex="3" dir="r" state="O"/>
    <connection from="E-J" to="J-W" fromLane="0" toLane="0" via=":J_4_0" tl="J" linkIndex="4" dir="s" state="O"/>
    <connection from="E-J" to="J-W" fromLane="1" toLane="1" via=":J_4_1" tl="J" linkIndex="5" dir="s" state="O"/>
    <connection from="E-J" to="J-S" fromLane="1" toLane="0" via=":J_6_0" tl="J" linkIndex="6" dir="l" state="o"/>
    <connection from="N-J" to="J-W" fromLane="0" toLane="0" via=":J_0_0" tl="J" linkIndex="0" dir="r" state="o"/>
    <connection from="N-J" to="J-S" fromLane="0" toLane="0" via=":J_1_0" tl="J" linkIndex="1" dir="s" state="o"/>
    <connection from="N-J" to="J-E" fromLane="0" toLane="1" via=":J_2_0" tl="J" linkIndex="2" dir="l" state="o"/>
    <connection from="S-J" to="J-E" fromLane="0" toLane="0" via=":J_7_0" tl="J" linkIndex="7" dir="r" state="o"/>
    <connection from="S-J" to="J-N" fromLane="0" toLane="0" via=":J_8_0" tl="J" linkIndex="8" dir="s" state="o"/>
    <connection from="S-J" to="J-W" fromLane="0" toLane="1" via=":J_9_0" tl="J" linkIndex="9" dir="l" state="o"/>
    <connection from="W-J" to="J-S" fromLane="0" toLane="0" via=":J_10_0" tl="J" linkIndex="10" dir="r" state="O"/>
    <connection from="W-J" to="J-E" fromLane="0" toLane="0" via=":J_11_0" tl="J" linkIndex="11" dir="s" state="O"/>
    <connection from="W-J" to="J-E" fromLane="1" toLane="1" via=":J_11_1" tl="J" linkIndex="12" dir="s" state="O"/>
    <connection from="W-J" to="J-N" fromLane="1" toLane="0" via=":J_13_0" tl="J" linkIndex="13" dir="l" state="o"/>

    <connection from=":J_0" to="J-W" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":J_1" to="J-S" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":J_2" to="J-E" fromLane="0" toLane="1" via=":J_14_0" dir="l" state="m"/>
    <connection from=":J_14" to="J-E" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":J_3" to="J-N" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":J_4" to="J-W" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":J_4" to="J-W" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":J_6" to="J-S" fromLane="0" toLane="0" via=":J_15_0" dir="l" state="m"/>
    <connection from=":J_15" to="J-S" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":J_7" to="J-E" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":J_8" to="J-N" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":J_9" to="J-W" fromLane="0" toLane="1" via=":J_16_0" dir="l" state="m"/>
    <connection from=":J_16" to="J-W" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":J_10" to="J-S" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":J_11" to="J-E" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":J_11" to="J-E" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":J_13" to="J-N" fromLane="0" toLane="0" via=":J_17_0" dir="l" state="m"/>
    <connection from=":J_17" to="J-N" fromLane="0" toLane="0" dir="l" state="M"/>

</net>

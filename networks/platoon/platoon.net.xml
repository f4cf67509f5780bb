<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,0.00" convBoundary="0.00,0.00,1760.00,0.00" origBoundary="0.00,0.00,1760.00,0.00" projParameter="!"/>

    <edge id=":light_0" function="internal">
        <lane id=":light_0_0" index="0" speed="30.00" length="0.10" shape="1160.00,-1.60 1160.00,-1.60"/>
    </edge>

    <edge id="approach" from="start" to="light" priority="-1">
        <lane id="approach_0" index="0" speed="30.00" length="1160.00" shape="-0.00,-1.60 1160.00,-1.60"/>
    </edge>
    <edge id="exit" from="light" to="end" priority="-1">
        <lane id="exit_0" index="0" speed="30.00" length="600.00" shape="1160.00,-1.60 1760.00,-1.60"/>
    </edge>

    <tlLogic id="light" type="static" programID="0" offset="0">
        <phase duration="9.80"  state="G"/>
        <phase duration="3"  state="y"/>
        <phase duration="9.70"  state="r"/>
        <phase duration="97.50" state="G"/>
    </tlLogic>

    <junction id="end" type="dead_end" x="1760.00" y="0.00" incLanes="exit_0" intLanes="" shape="1760.00,-3.20 1760.00,0.00"/>
    <junction id="light" type="traffic_light" x="1160.00" y="0.00" incLanes="approach_0" intLanes=":light_0_0" shape="1160.00,0.00 1160.00,-3.20 1160.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="start" type="dead_end" x="0.00" y="0.00" incLanes="" intLanes="" shape="-0.00,0.00 -0.00,-3.20"/>

    <connection from="approach" to="exit" fromLane="0" toLane="0" via=":light_0_0" tl="light" linkIndex="0" dir="s" state="O"/>

    <connection from=":light_0" to="exit" fromLane="0" toLane="0" dir="s" state="M"/>

</net>

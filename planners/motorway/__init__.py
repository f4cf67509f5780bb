"""Model predictive control of speed and lane changes on a motorway (Typaldos, 2022, chapter 3).

Where every preset differs from the thesis, and why:

jerk      jx >= -K1 vx - K2 ax with K1 = 4/s² and K2 = 4/s, mirrored at the desired speed. The thesis gives no
          gains. No plan reverses or speeds
power     20.5 W/kg, except in a forced merge, since fuel grows with the square of acceleration
override  w4 is 1.5. Deep inside a zone its cost is flat, so the speed term must do the braking
zones     they add the standstill gap and the difference in braking distance, and grow while the car
          accelerates. They are shrunk by 1.25, or by 1.41 behind a connected leader, which holds a car about
          3 m, or 1 m, outside SUMO's safe gap
edges     those of the lanes that the coarse search chose for each step, which centres the car in its lane
speed     the desired one is lowered behind a leader, before a lower limit, and to open a gap. Otherwise the
          car aims 2 m/s higher and the bound on jerk stops it, so it neither races into gaps nor creeps up to
          speed
search    it also prices the progress that the car and those behind lose over `look_on_s`, since within 8 s a
          slightly faster lane is not worth a change
rivals    a car ignores the intended change of one behind it until that one is 1 s from the lane line.
          Otherwise two that want one gap both give up
"""

from planners.motorway.planner import Mpc

__all__ = ["Mpc"]

"""The methods that solve the traffic layer's problem.

profiles          paths in closed form, for first guesses
stages            the problem in steps of time, which the next two improve a path on
ddp               differential dynamic programming
dddp              dynamic programming in a shrinking corridor
sdp               stochastic dynamic programming, in tables that the cars share
search            a search over speeds at points in space or in time
layered           each of them as a planner
"""

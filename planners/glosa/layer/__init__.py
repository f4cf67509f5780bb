"""The traffic layer: it turns traffic into one problem for each car, and a solver's plan into advice.

audience     which cars are advised
lane_state   what is measured at each stop line
deadlines    what each vehicle owes to those behind it
prospects    what a car meets at its signal and at the next, in each sample of the forecast
posing       all of that for all cars, in one kernel
problem      one car's problem
energy, pedal, value   what driving costs, and what a car's state is worth
kept_plan    a car's plan, from step to step
planner      the planner that runs a solver in this layer
"""

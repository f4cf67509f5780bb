"""The one model of a signal, in an engineer's terms, and the sequencer that keeps it safe.

plan        a timing plan as it is written: stages in a list, or phases in rings
signal      signal groups, their conflicts and intergreens, and stages
safety      reading those off a plan
comparison  where one plan is less safe than another
limits      the settings that bound every signal planner
cycle       the round of intervals that a signal planner may stretch
changes     the way from any green to any other
tables      all of that as arrays, for the kernels and the planners
bounds      when a green may end, and which may follow it
waiting     the limit on how long somebody who waits is passed over
sequencer   any wish of a signal planner, turned into a safe sequence of colours
"""

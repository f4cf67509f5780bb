"""The event codes that we use, from the Indiana high-resolution enumerations (doi:10.4231/K4RN35SH)."""

GAP_MS = 600_000  # so long without a switch is taken for a gap in the log

# What an event says of a signal group, in the order in which events of one instant happen.
# GREEN_ENDS leaves open what follows, CLEARED ends the red clearance, and OFF may come at any time.
GREEN_ENDS, YELLOW, RED, CLEARED, OFF, GREEN = range(6)
PHASE_EVENTS = {1: GREEN, 7: GREEN_ENDS, 8: YELLOW, 9: RED, 10: RED, 11: CLEARED}
OVERLAP_EVENTS = {61: GREEN, 63: YELLOW, 64: RED, 65: OFF, 66: OFF}
ARROW_EVENTS = {32: GREEN, 33: GREEN_ENDS}  # of a flashing yellow arrow
COLOUR_EVENTS = PHASE_EVENTS | OVERLAP_EVENTS | ARROW_EVENTS

PREEMPT_CALL, PREEMPT_CALL_OFF, PREEMPT_EXIT = 102, 104, 111
PREEMPT_SERVICE = (105, 106, 107)  # entry, track clearance and dwell
PATTERN_CHANGE, FLASH_PATTERN = 131, 255  # the event, and its parameter for a planned flash
FLASH_STATUS, NOT_FLASHING = 173, 2  # the event, and its parameter in normal operation
MANUAL_CONTROL, STOP_TIME = 178, 180  # the parameter is 1 for on and 0 for off
CLOCK_UPDATE = 181  # the parameter may give the correction in seconds
POWER_FAILURE, POWER_RESTORED = 182, 184
GAP_MARKER = -1  # in no enumeration: some exporters write it where data are missing

USED = {
    *COLOUR_EVENTS,
    *(PREEMPT_CALL, PREEMPT_CALL_OFF, *PREEMPT_SERVICE, PREEMPT_EXIT, PATTERN_CHANGE, FLASH_STATUS),
    *(MANUAL_CONTROL, STOP_TIME, CLOCK_UPDATE, POWER_FAILURE, POWER_RESTORED, GAP_MARKER),
}

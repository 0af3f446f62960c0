"""The control room: the quarter as it happens, the hours ahead, and the alarms."""

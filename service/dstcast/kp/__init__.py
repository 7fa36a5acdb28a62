"""The forecast of Kp and of the G levels, from the wind at L1."""

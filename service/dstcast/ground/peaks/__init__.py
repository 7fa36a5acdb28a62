"""The largest dB/dt and current of the next 20 and 60 minutes, at any place."""

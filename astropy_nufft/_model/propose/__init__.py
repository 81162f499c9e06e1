"""Proposers: functions that suggest changes to a fit, and never decide on them."""

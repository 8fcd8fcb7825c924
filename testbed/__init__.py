"""Runs the product against devices: child processes, drills, fault scenarios and the Open vSwitch lab."""

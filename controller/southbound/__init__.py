"""Drivers that carry batches to devices and bring their alarms back."""

"""The controller as a state machine: requests, alarms and the time go in; commands and events come out.

It has no sockets, clock or threads. `state.Core` holds all that it knows, and four modules take its
inputs: `lifecycle` the requests, `alarms` the links' alarms, `device_reports` the switches' other messages,
and `timers` the time. After any input, the caller takes `switching.flush`, `Core.events` and `Core.finished`.
"""

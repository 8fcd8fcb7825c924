"""The controller as a pure state machine, with no sockets, clock or threads."""

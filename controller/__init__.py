"""The controller: a state machine, and the shells that connect it to the world."""

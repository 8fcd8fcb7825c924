"""Open vSwitch bridges in a network namespace, and real packets through them."""

"""The optimum on one channel, for any mix of nodes."""

"""What the commands share: flags, output, and connecting to and running servers."""

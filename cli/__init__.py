"""The `lightgrove` command."""

"""The `lightgrove` command: a module for each command. Heavy imports wait until one runs, to keep --help quick."""

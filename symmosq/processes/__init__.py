"""Work that can always be stopped: worker processes, time limits and Ctrl-C."""

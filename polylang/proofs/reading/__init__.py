"""From the bytes of a file to its statements and steps. Start at `storage`."""

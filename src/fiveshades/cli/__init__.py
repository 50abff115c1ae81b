"""The `fiveshades` command. Its commands and flags are public; its code is private."""

"""An operator's near-RT RIC. All of it is private."""

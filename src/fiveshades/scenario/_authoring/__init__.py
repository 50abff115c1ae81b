"""Making a scenario from the files that users have: buildings and site lists."""

"""Version 1 of the protocol. `make proto` generates the modules from the .proto files."""

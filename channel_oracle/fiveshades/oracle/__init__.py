"""The physical world: ray tracing, path pools, UE drops and soundings. All of it is private."""

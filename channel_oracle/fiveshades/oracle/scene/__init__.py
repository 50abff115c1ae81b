"""Checking a scene's XML and giving it radio materials, without importing Sionna."""

from .materials import UndefinedMaterial, assign_materials, check_name

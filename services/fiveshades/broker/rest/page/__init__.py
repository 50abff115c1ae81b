"""The live page's side of the broker: its files, its forms, and what it draws."""

from .routes import page_routes as page_routes

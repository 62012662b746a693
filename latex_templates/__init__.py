"""The Jinja templates that hold all document structure."""

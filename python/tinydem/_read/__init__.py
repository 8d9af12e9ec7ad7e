"""From files to values: text, tables, meshes and parameters."""

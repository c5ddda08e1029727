"""The bundled data sets. README.md beside them gives their sources."""

"""Reading a source: walking folders and archives, and parsing manifests into rows of text."""

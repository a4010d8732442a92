"""Folders and manifests to tracks. Nothing here opens audio."""

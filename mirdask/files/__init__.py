"""Access to local files, URLs and the members of archives, for every other package."""

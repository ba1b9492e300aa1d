"""Cut sets, path sets and cut sequences."""

"""The daily run, and the mail that tells staff of its results."""

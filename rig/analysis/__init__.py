"""From runs and files to fits, lives and comparisons."""

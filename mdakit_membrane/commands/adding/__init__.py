"""``--add``: more analyses for a finished folder, and what such a folder still lacks."""

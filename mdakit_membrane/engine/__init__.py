"""A job in parts: in this process, in workers or on a cluster, with checkpoints, and their merging."""

"""A run of one or more analyses: the plan, the pass over the frames, and the merge."""

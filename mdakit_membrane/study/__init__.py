"""Several runs together: replicas, conditions and trends."""

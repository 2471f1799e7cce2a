"""The shape of the aggregate, from its Minkowski functionals."""

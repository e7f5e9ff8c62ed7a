"""The graph and the clusters that run it: the only layer that imports `distributed`."""

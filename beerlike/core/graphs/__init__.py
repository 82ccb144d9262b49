"""Unit topologies and the graph compiler."""

"""What swarmgap registers with Pyomo."""

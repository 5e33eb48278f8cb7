"""Studies: instances × methods × seeds, stored run by run, on one core or on a cluster."""

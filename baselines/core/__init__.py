"""Private: what all engines share: the interface, scaling, and the check of their claims."""

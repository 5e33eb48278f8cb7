"""The page of ``gap`` and ``check``, made from their JSON document alone."""

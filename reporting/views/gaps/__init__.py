"""Private: the text and the page of ``gap`` and ``check``, made from their record."""

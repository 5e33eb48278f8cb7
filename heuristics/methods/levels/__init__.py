"""Private: the level-based swarms of Kaucic, Piccotto, Sbaiz and Valentinuz (2022)."""

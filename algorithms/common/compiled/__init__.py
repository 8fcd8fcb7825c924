"""What the compiled code of grove and APPF shares: typed tables, slot masks in words, and compilation."""

"""The experiments of the three papers, and ours on what they leave open."""

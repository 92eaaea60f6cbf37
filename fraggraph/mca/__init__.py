"""Maximum Colorful Arborescence."""

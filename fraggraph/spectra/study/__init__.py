"""The study's design: which runs there are, and each one's type and group."""

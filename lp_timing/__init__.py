"""When, and how much: the linear programs that turn a plan into a schedule."""

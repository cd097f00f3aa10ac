"""Each suite takes a runner and yields Markdown."""

"""What runs next, and where: dispatching rules, their evolution, and the decoders that turn them into plans."""

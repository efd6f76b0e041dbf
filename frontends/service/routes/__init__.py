"""The HTTP API. Each handler's docstring is the operation's description in OpenAPI."""

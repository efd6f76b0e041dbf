"""The HTTP service. The server keeps the queue and the store; worker processes do all the railway work."""

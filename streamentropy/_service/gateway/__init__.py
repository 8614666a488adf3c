"""The HTTP side of the service: routes, access, request bodies, subscriptions and metrics."""

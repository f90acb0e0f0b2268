"""The HTTP interface: routes, authentication, request bodies, errors and the OpenAPI document."""

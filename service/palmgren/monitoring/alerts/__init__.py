"""Alerts: the warnings that someone should hear of, and their way to webhooks and mail."""

"""What people look at: the dashboard, the figures and the report."""

"""What every use case shares: access, errors, field types, limits, paging and warnings."""

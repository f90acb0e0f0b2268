"""The use cases: registry, ingest, assessment, jobs and keys."""

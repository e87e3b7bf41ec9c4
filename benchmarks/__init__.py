"""Benchmarks beside the peers. Each module's `main` prints Markdown tables for docs/benchmarks.md."""

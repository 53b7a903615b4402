"""The blocks of the decoder core. docs/architecture.md shows how they fit together."""

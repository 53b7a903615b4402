"""What `generate` and `flow` leave in a folder: the core, its companions and its datasheet."""

"""The `ldpcgen` command. Its flags and JSON keys are public; its modules are not."""

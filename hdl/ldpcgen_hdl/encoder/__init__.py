"""The streaming encoder of the product codes."""

"""What the model and the gateware share: the design, its schedule and its timing."""

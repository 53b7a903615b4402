"""The host's side of the serial link to a board: the protocol, and the self-test's model."""

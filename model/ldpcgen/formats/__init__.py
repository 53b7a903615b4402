"""Files: parity-check matrices, code files and streams of frames."""

"""The bench: its file, its wiring, its open instruments, and what keeps part and operator safe."""

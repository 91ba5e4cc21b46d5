"""Production go/no-go: flows, guard bands, and a shift's units."""

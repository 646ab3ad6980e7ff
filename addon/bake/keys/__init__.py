"""Writing baked channels as keyframes: dense, reduced, stepped, or spliced into the source."""

"""The meter's stages. Each makes its buffers and settings once, and then only calls its kernel."""

"""One module a chip family, each with a `Sampler` that turns ADC pins into blocks of counts."""

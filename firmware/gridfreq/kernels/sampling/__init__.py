"""What turns each family's ADC readings into evenly spaced samples."""

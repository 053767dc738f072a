"""What goes into the frames of the serial port."""

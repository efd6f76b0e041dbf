"""What a dispatcher must do, as plain values that the terminal and the pages share."""

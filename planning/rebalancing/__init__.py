"""Empty trains that put the fleet back in balance."""

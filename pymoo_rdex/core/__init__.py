"""What every algorithm of this package inherits."""

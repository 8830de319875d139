"""Call a function many times at once, in processes of our own or on an executor."""

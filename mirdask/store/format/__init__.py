"""What the files in OUT are called and what they hold. A change here can change the format."""

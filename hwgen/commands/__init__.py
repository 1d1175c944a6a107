"""What the commands besides ``build`` do. They neither parse nor print."""

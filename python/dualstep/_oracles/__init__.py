"""Problems that may be known only through the caller's functions: minimisation and games."""

"""Settings, cores, exceptions and type aliases, which every layer may use."""

"""From a finished store to labelled quantities."""

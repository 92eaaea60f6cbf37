"""The ways in which two features can be one molecule. Each finds its pairs, and ``fitting`` learns their odds."""

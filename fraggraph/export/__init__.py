"""Tables, tree files, drawings and the report. Internal."""

"""The log's format and its writer. The core uses neither."""

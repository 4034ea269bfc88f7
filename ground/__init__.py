"""The ground's tools: client, console and station, and the reading and analysis of logs."""

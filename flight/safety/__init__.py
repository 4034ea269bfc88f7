"""Fault protection. The same checks bar arming and, once armed, bring safe mode."""

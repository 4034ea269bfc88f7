"""The browser station: one page that flies the rig, or plays a log back."""

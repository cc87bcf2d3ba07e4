"""The Rehearse workspace and its parts: script, alarms and drills."""

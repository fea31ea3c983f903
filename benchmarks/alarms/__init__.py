"""How soon and how truly the alarms ring."""

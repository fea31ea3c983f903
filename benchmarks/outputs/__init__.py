"""Recording, MQTT and the dashboard."""

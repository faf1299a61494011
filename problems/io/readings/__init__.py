"""What was measured in the field: the exports of pressure loggers, and the alarms of quality sensors."""
